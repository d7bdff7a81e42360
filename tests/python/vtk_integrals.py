"""Prints what this VTK makes of each file named: a program of its own, so that the tests can run it under any VTK."""

import json
import sys

from vtkmodules.vtkCommonCore import vtkVersion
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def measure(path: str) -> dict[str, float]:
    """The figures of ParaView's filters Cell Size and Integrate Variables."""
    reader, sizes, integrator = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter(), vtkIntegrateAttributes()
    reader.SetFileName(path)
    for algorithm in (sizes, integrator):
        algorithm.SetInputConnection(reader.GetOutputPort())
        algorithm.Update()
    integrals = integrator.GetOutput().GetCellData()
    return {
        "least volume": sizes.GetOutput().GetCellData().GetArray("Volume").GetRange()[0],
        "volume": integrals.GetArray("Volume").GetValue(0),
        "h": integrals.GetArray("h").GetValue(0),
    }


if __name__ == "__main__":
    files = {path: measure(path) for path in sys.argv[1:]}
    json.dump({"version": vtkVersion.GetVTKVersion(), "files": files}, sys.stdout)
