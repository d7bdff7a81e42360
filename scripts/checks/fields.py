"""Reads a run's fields with VTK's own readers."""

from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from harness.solver import Run

from .framework import Table


def fields(run: Run) -> list[Table]:
    """The cell arrays at each write time, in the order of the input mesh.

    `centre` is the mean of a cell's corners, which is the centroid of a tetrahedron or a box.
    """
    folder = run.output / "VTK"
    series = []
    for entry in ElementTree.parse(folder / "results.pvd").iter("DataSet"):
        path = folder / entry.attrib["file"]
        reader = vtkXMLPUnstructuredGridReader() if path.suffix == ".pvtu" else vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(path))
        reader.Update()
        grid = reader.GetOutput()
        arrays = {name: vtk_to_numpy(grid.GetCellData().GetArray(name)) for name in ("h", "H", "theta", "q", "cellId")}
        corners = vtk_to_numpy(grid.GetPoints().GetData())[vtk_to_numpy(grid.GetCells().GetConnectivityArray())]
        offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
        arrays["centre"] = np.add.reduceat(corners, offsets[:-1]) / np.diff(offsets)[:, None]
        order = np.argsort(arrays["cellId"])
        series.append({name: values[order] for name, values in arrays.items()})
    return series
