"""Runs cases/hillslope and draws docs/figures/hillslope.png. VTK needs a display, EGL or OSMesa to render."""

import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401  (it registers the render window)
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLookupTable
from vtkmodules.vtkFiltersCore import vtkCellDataToPointData, vtkContourFilter, vtkFeatureEdges, vtkPolyDataNormals
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
from vtkmodules.vtkRenderingCore import (
    vtkActor,
    vtkPolyDataMapper,
    vtkRenderer,
    vtkRenderWindow,
    vtkWindowToImageFilter,
)

from harness import solver

DAY = 5
EXAGGERATION = 2
COLOURS = LinearSegmentedColormap.from_list(
    "wetness", ["#a8743a", "#e2c58c", "#cfe3b4", "#63b6b0", "#2a7ab0", "#173f7a"]
)
SATURATIONS = (0.55, 1.0)


def apply(algorithm: Any, data: Any) -> Any:
    algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm.GetOutput()


def read_frame(output: Path) -> Any:
    entries = ElementTree.parse(output / "VTK" / "results.pvd").iter("DataSet")
    name = next(entry.attrib["file"] for entry in entries if float(entry.attrib["timestep"]) == DAY * 86400)
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(output / "VTK" / name))
    reader.Update()
    grid = reader.GetOutput()
    grid.GetPoints().SetData(numpy_to_vtk(vtk_to_numpy(grid.GetPoints().GetData()) * [1, 1, EXAGGERATION], deep=True))
    return apply(vtkCellDataToPointData(), grid)


def actor(data: Any, **properties: object) -> Any:
    made = vtkActor(mapper=vtkPolyDataMapper(scalar_visibility=False))
    made.GetMapper().SetInputData(data)
    for name, value in properties.items():
        setattr(made.GetProperty(), name, value)
    return made


def render(grid: Any) -> NDArray[np.uint8]:
    surface = apply(vtkGeometryFilter(), grid)
    table = vtkLookupTable()
    table.SetTable(numpy_to_vtk(COLOURS(np.linspace(0, 1, 256), bytes=True), deep=True))
    surface.GetPointData().SetActiveScalars("saturation")
    ground = actor(apply(vtkPolyDataNormals(feature_angle=40), surface), ambient=0.55, diffuse=0.58)
    mapper = ground.GetMapper()
    mapper.SetResolveCoincidentTopologyToPolygonOffset()
    mapper.scalar_visibility, mapper.interpolate_scalars_before_mapping = True, True
    mapper.lookup_table, mapper.scalar_range = table, SATURATIONS
    water_table = vtkContourFilter()
    water_table.SetInputArrayToProcess(0, 0, 0, 0, "h")
    water_table.SetValue(0, 0)

    renderer = vtkRenderer(background=(1, 1, 1))
    renderer.AddActor(ground)
    renderer.AddActor(
        actor(surface, representation=1, color=(0.1, 0.1, 0.1), opacity=0.22, line_width=1.5, lighting=False)
    )
    renderer.AddActor(
        actor(apply(vtkFeatureEdges(feature_angle=40), surface), color=(0.15,) * 3, line_width=3, lighting=False)
    )
    renderer.AddActor(actor(apply(water_table, surface), color=(1, 1, 1), line_width=6, lighting=False))
    camera = renderer.GetActiveCamera()
    camera.position, camera.focal_point, camera.view_up = (128, -120, 92), (36, 26, 9), (0, 0, 1)
    camera.view_angle = 22.5
    renderer.ResetCameraClippingRange()
    window = vtkRenderWindow(off_screen_rendering=True, size=(2400, 1300), multi_samples=0)
    window.AddRenderer(renderer)
    window.Render()
    grabber = vtkWindowToImageFilter()
    grabber.SetInput(window)
    grabber.Update()
    pixels = vtk_to_numpy(grabber.GetOutput().GetPointData().GetScalars())
    return np.array(pixels.reshape(1300, 2400, 3)[::-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = solver.run(solver.ROOT / "cases" / "hillslope", Path(scratch), {"controlDict.endTime": f"{DAY} d"})
        grid = read_frame(run.output)
    figure = Figure(figsize=(12, 6.5), dpi=100)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(render(grid))
    axes.set_axis_off()
    scale = ScalarMappable(Normalize(*SATURATIONS), COLOURS)
    figure.colorbar(scale, figure.add_axes((0.04, 0.09, 0.22, 0.025)), orientation="horizontal", label="saturation")
    figure.text(0.03, 0.94, "A hillslope at the end of a storm", size=16)
    notes = f"{grid.GetNumberOfCells()} prisms in three strata; heights × {EXAGGERATION}"
    notes += "\nThe white line is the water table."
    figure.text(0.03, 0.92, notes, size=11, color="0.35", va="top")
    path = solver.ROOT / "docs" / "figures" / "hillslope.png"
    figure.savefig(path, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main()
