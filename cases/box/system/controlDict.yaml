# The 3D benchmark: recharge through loam and sand at one corner of a closed box.
# For ParFlow's and PFLOTRAN's face conductivity: --set fvSolution.faceConductivity=upstream
endTime: 10 d
# The centres of the corner cells.
lines: {corner: {from: [0.15625, 0.15625, 0.05], to: [0.15625, 0.15625, 4.95], points: 50}}
