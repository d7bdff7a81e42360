# Grass on a loam column under ten years of daily weather, which is synthetic.
endTime: 10 yr
writeInterval: 1 yr
probes: {shallow: [0.5, 0.5, -0.1], roots: [0.5, 0.5, -0.4], deep: [0.5, 0.5, -1.5]}
lines: {profile: {from: [0.5, 0.5, -2], to: [0.5, 0.5, 0], points: 101}}
