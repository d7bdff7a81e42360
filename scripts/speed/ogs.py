"""OpenGeoSys's input for Tracy's cube, in SI with pressures in Pa, and its results."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from checks.framework import Array

from .foam_mesh import Indices
from .store import Deck, encoded

# Tracy's (2006) cube of exponential soil, which starts at h = -SIDE.
SIDE, ALPHA, KS, THETA_R, THETA_S, END_TIME = 15.24, 0.164, 1e-5, 0.15, 0.45, 20000
DENSITY, GRAVITY, VISCOSITY = 1000, 9.81, 1e-3
PA_PER_M = DENSITY * GRAVITY
PROJECT = "cube.prj"
# The retention curve is a table of so many rows, which is faster than a formula.
TABLE_ROWS = 4000
VTK_TYPES = {1: 1, 4: 10}


@dataclass(frozen=True)
class Numerics:
    # The front moves about as far in each, since they grow as the square root of the time.
    steps: int
    # Of Picard's iteration, in m.
    tolerance: float
    # Whether the mass matrix is lumped.
    lumped: bool


def top_head(logarithm: str) -> str:
    """A formula that both programs read, but for their names for the natural logarithm."""
    dry = math.exp(-ALPHA * SIDE)
    return f"{logarithm}({dry} + {1 - dry} * sin(pi * x / {SIDE}) * sin(pi * y / {SIDE})) / {ALPHA}"


def grid(points: Array, cells: Indices, node_ids: Indices | None = None) -> str:
    """A VTK file of tetrahedra, or of single points of the mesh with their numbers in it."""

    def array(kind: str, name: str, values: Array | Indices, components: int = 1) -> str:
        words = " ".join(map(str, values.ravel().tolist()))
        return f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}">{words}</DataArray>\n'

    count, corners = cells.shape
    numbers = "" if node_ids is None else array("UInt64", "bulk_node_ids", node_ids)
    return f"""<VTKFile type="UnstructuredGrid" version="1.0"><UnstructuredGrid>
<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">
<PointData>{numbers}</PointData>
<Points>{array("Float64", "Points", points, 3)}</Points>
<Cells>
{array("Int64", "connectivity", cells)}
{array("Int64", "offsets", corners * np.arange(1, count + 1))}
{array("UInt8", "types", np.full(count, VTK_TYPES[corners]))}
</Cells></Piece></UnstructuredGrid></VTKFile>
""".replace("<DataArray ", '<DataArray format="ascii" ')


def on_the_surface(points: Array) -> Indices:
    return np.flatnonzero((abs(abs(points - SIDE / 2) - SIDE / 2) < 1e-9).any(axis=1))


def constants(**values: float) -> str:
    return "".join(
        f"<property><name>{name}</name><type>Constant</type><value>{value}</value></property>"
        for name, value in values.items()
    )


def project(numerics: Numerics) -> str:
    suctions = np.linspace(-0.1 * SIDE, 4 * SIDE, TABLE_ROWS)
    residual = THETA_R / THETA_S
    saturations = residual + (1 - residual) * np.exp(-ALPHA * suctions)
    times = END_TIME * np.linspace(0, 1, numerics.steps + 1) ** 2
    steps = "".join(f"<pair><repeat>1</repeat><delta_t>{size}</delta_t></pair>" for size in np.diff(times))
    permeability = KS * VISCOSITY / PA_PER_M
    return f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<OpenGeoSysProject>
<meshes><mesh>cube.vtu</mesh><mesh>surface.vtu</mesh></meshes>
<processes><process>
  <name>flow</name><type>RICHARDS_FLOW</type><integration_order>2</integration_order>
  <process_variables><process_variable>pressure</process_variable></process_variables><secondary_variables/>
  <specific_body_force>0 0 {-GRAVITY}</specific_body_force>
  <mass_lumping>{str(numerics.lumped).lower()}</mass_lumping>
</process></processes>
<media><medium id="0">
  <phases><phase><type>AqueousLiquid</type>
    <properties>{constants(density=DENSITY, viscosity=VISCOSITY)}</properties>
  </phase></phases>
  <properties>
    {constants(reference_temperature=293.15, porosity=THETA_S, storage=0, permeability=permeability)}
    <property><name>saturation</name><type>Curve</type><curve>retention</curve>
      <independent_variable>capillary_pressure</independent_variable></property>
    <property><name>relative_permeability</name><type>Curve</type><curve>kr</curve>
      <independent_variable>liquid_saturation</independent_variable></property>
  </properties>
</medium></media>
<time_loop>
  <processes><process ref="flow">
    <nonlinear_solver>picard</nonlinear_solver>
    <convergence_criterion>
      <type>DeltaX</type><norm_type>INFINITY_N</norm_type><abstol>{numerics.tolerance * PA_PER_M}</abstol>
    </convergence_criterion>
    <time_discretization><type>BackwardEuler</type></time_discretization>
    <time_stepping>
      <type>FixedTimeStepping</type><t_initial>0</t_initial><t_end>{END_TIME}</t_end><timesteps>{steps}</timesteps>
    </time_stepping>
  </process></processes>
  <output>
    <type>VTK</type><prefix>result</prefix><suffix>_{{:timestep}}</suffix>
    <timesteps><pair><repeat>1</repeat><each_steps>1000000</each_steps></pair></timesteps>
    <variables><variable>pressure</variable></variables>
  </output>
</time_loop>
<parameters>
  <parameter><name>initial</name><type>Constant</type><value>{-SIDE * PA_PER_M}</value></parameter>
  <parameter><name>held</name><type>Function</type>
    <expression>{PA_PER_M} * if(z > {SIDE - 1e-9}, {top_head("log")}, {-SIDE})</expression></parameter>
</parameters>
<curves>
  <curve><name>retention</name><coords>{" ".join(map(str, PA_PER_M * suctions))}</coords>
    <values>{" ".join(map(str, saturations))}</values></curve>
  <curve><name>kr</name><coords>{residual} 1</coords><values>0 1</values></curve>
</curves>
<process_variables><process_variable>
  <name>pressure</name><components>1</components><order>1</order><initial_condition>initial</initial_condition>
  <boundary_conditions><boundary_condition>
    <mesh>surface</mesh><type>Dirichlet</type><parameter>held</parameter>
  </boundary_condition></boundary_conditions>
</process_variable></process_variables>
<nonlinear_solvers><nonlinear_solver>
  <name>picard</name><type>Picard</type><max_iter>50</max_iter><linear_solver>krylov</linear_solver>
</nonlinear_solver></nonlinear_solvers>
<linear_solvers><linear_solver><name>krylov</name><eigen>
  <solver_type>BiCGSTAB</solver_type><precon_type>DIAGONAL</precon_type>
  <max_iteration_step>2000</max_iteration_step><error_tolerance>1e-8</error_tolerance>
  <scaling>true</scaling>
</eigen></linear_solver></linear_solvers>
</OpenGeoSysProject>
"""


def deck(points: Array, tetrahedra: Indices, numerics: Numerics) -> Deck:
    held = on_the_surface(points)
    surface = grid(points[held], np.arange(len(held))[:, None], held)
    return encoded({PROJECT: project(numerics), "cube.vtu": grid(points, tetrahedra), "surface.vtu": surface})


def water_contents(folder: Path) -> Array:
    """At each node, at the last time."""
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(max(folder.glob("result_*.vtu"), key=lambda path: int(path.stem.rpartition("_")[2]))))
    reader.Update()
    heads = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("pressure")) / PA_PER_M
    theta: Array = THETA_R + (THETA_S - THETA_R) * np.exp(ALPHA * np.minimum(heads, 0))
    return theta
