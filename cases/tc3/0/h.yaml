internalField: 0 m  # saturated
boundaryField:
  bottom: {type: pressureHead, value: 0 m}
