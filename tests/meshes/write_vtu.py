"""Writes the VTU samples in this folder with VTK and meshio, so that the reader is tested against both."""

from pathlib import Path

import meshio
import vtk  # type: ignore

FOLDER = Path(__file__).parent


def row_of_cells() -> vtk.vtkUnstructuredGrid:
    """A voxel, a hexahedron and a polyhedron, 1, 2 and 3 m long, with a square on the left end."""
    grid = vtk.vtkUnstructuredGrid()
    points = vtk.vtkPoints()
    for x in (0, 1, 3, 6):
        for y, z in ((0, 0), (1, 0), (1, 1), (0, 1)):
            points.InsertNextPoint(x, y, z)
    grid.SetPoints(points)
    grid.InsertNextCell(vtk.VTK_QUAD, 4, [0, 1, 2, 3])
    grid.InsertNextCell(vtk.VTK_VOXEL, 8, [0, 4, 1, 5, 3, 7, 2, 6])
    grid.InsertNextCell(vtk.VTK_HEXAHEDRON, 8, list(range(4, 12)))
    # The faces turn either way, and the right end is two triangles.
    faces = [[8, 9, 10, 11], [12, 13, 14], [12, 15, 14]]
    faces += [[8 + i, 8 + (i + 1) % 4, 12 + (i + 1) % 4, 12 + i] for i in range(4)]
    stream = vtk.vtkIdList()
    for value in [
        len(faces),
        *(value for face in faces for value in [len(face), *face]),
    ]:
        stream.InsertNextId(value)
    grid.InsertNextCell(vtk.VTK_POLYHEDRON, stream)
    for array, name, values in (
        (vtk.vtkShortArray(), "MaterialIDs", [5, 0, 0, 2]),
        (vtk.vtkDoubleArray(), "Ks", [0.0, 1e-5, 2e-5, 3e-5]),
    ):
        array.SetName(name)
        for number in values:
            array.InsertNextTuple1(number)
        grid.GetCellData().AddArray(array)
    return grid


def main() -> None:
    for name, settings in {
        "ascii": ["SetDataModeToAscii"],
        "inline-big-endian": [
            "SetDataModeToBinary",
            "SetByteOrderToBigEndian",
            "SetCompressorTypeToNone",
        ],
        "appended-base64-zlib": ["SetHeaderTypeToUInt32"],
        "appended-raw-zlib": ["EncodeAppendedDataOff", "SetHeaderTypeToUInt64"],
    }.items():
        writer = vtk.vtkXMLUnstructuredGridWriter()
        writer.SetInputData(row_of_cells())
        writer.SetFileName(str(FOLDER / f"{name}.vtu"))
        writer.SetBlockSize(64)
        for setting in settings:
            getattr(writer, setting)()
        writer.Write()
    mesh = meshio.read(FOLDER / "text-4.1.msh")
    meshio.Mesh(mesh.points, mesh.cells, cell_data=mesh.cell_data).write(
        FOLDER / "meshio.vtu"
    )


if __name__ == "__main__":
    main()
