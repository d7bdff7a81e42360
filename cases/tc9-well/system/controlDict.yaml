# The Borden pumping test of tc9, with the level in the well solved for.
endTime: 24 h
writeTimes: [1 min, 10 min, 1 h, 6 h]
# 7 m below the ground, at 5 m and 15 m from the well. The drawdown is 4.7 m - h.
probes: {r5: [5, 0.5, 2], r15: [15, 0.5, 2]}
lines: {radius: {from: [0.1, 0.5, 2], to: [30, 0.5, 2], points: 150}}
