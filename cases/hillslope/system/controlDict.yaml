# A storm on a layered hillslope in 3D, with roots, a seeping bank and a river.
endTime: 20 d
writeInterval: 2.5 d
probes: {hollow: [40, 20, 5.6], spur: [5, 30, 10.3]}
waterTables: {foot: [40, 12], middle: [40, 35]}
