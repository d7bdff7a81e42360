use crate::mesh::formats::testing::*;

const ENCODINGS: [&str; 4] =
    ["ascii.vtu", "inline-big-endian.vtu", "appended-base64-zlib.vtu", "appended-raw-zlib.vtu"];

/// A text file with these points, and these arrays in `<Cells>`.
fn grid(points: &str, cells: &[(&str, &str)]) -> String {
    let array = |name: &str, values: &str| {
        format!("<DataArray type=\"Float64\" Name=\"{name}\" format=\"ascii\">{values}</DataArray>\n")
    };
    let (point_count, cell_count) = (points.split(' ').count() / 3, cells[0].1.split(' ').count());
    format!(
        "<VTKFile type=\"UnstructuredGrid\"><UnstructuredGrid>\n\
         <Piece NumberOfPoints=\"{point_count}\" NumberOfCells=\"{cell_count}\">\n\
         <Points>{}</Points><Cells>{}</Cells></Piece></UnstructuredGrid></VTKFile>",
        array("", points),
        String::from_iter(cells.iter().map(|(name, values)| array(name, values)))
    )
}

/// A tetrahedron as a polyhedron, in the layout before VTK 9.4.
fn polyhedron(faces: &str) -> String {
    let cells = [("types", "42"), ("connectivity", "0 1 2 3"), ("offsets", "4"), ("faces", faces)];
    grid("0 0 0 1 0 0 0 1 0 0 0 6", &cells)
}

const FOUR_FACES: &str = "4 3 0 1 2 3 0 1 3 3 0 2 3 3 1 2 3";

#[test]
fn every_encoding_gives_the_cells_zones_and_fields() {
    for name in ENCODINGS {
        let mesh = from_bytes(sample(name)).unwrap();
        assert_eq!((volumes(&mesh).len(), mesh.neighbour.len()), (3, 2), "{name}");
        assert_close(zone_volume(&mesh, "zone0"), 3.0);
        assert_close(zone_volume(&mesh, "zone2"), 3.0);
        assert_patch(&mesh, "patch5", [-1.0, 0.0, 0.0]);
        let conductivity = mesh.fields.iter().find(|field| field.name == "Ks").unwrap();
        assert_eq!(conductivity.values, [1e-5, 2e-5, 3e-5]);
    }
}

#[test]
fn a_mesh_that_meshio_converted_keeps_its_groups() {
    let (converted, original) =
        (from_bytes(sample("meshio.vtu")).unwrap(), from_bytes(sample("text-4.1.msh")).unwrap());
    assert_eq!((&converted.owner, &converted.face_patch), (&original.owner, &original.face_patch));
    assert_close(zone_volume(&converted, "zone2"), 0.5);
}

#[test]
fn polyhedra_must_be_closed() {
    assert_close(volumes(&from_bytes(polyhedron(FOUR_FACES)).unwrap())[0], 1.0);
    assert_refused(from_bytes(polyhedron("3 3 0 1 2 3 0 1 3 3 0 2 3")), "cell 0, of type 42, is not closed");
    assert_refused(from_bytes(polyhedron("4 3 0 1 2")), "damaged list of faces");
}

#[test]
fn pixels_and_polygons_make_a_slab() {
    let cells = [("types", "8 7"), ("connectivity", "0 1 2 3 1 4 5 6 3"), ("offsets", "4 9")];
    let mesh = from_bytes(grid("0 0 0 1 0 0 0 2 0 1 2 0 2 0 0 3 1 0 2 2 0", &cells)).unwrap();
    assert_eq!(mesh.neighbour, [1]);
    assert_close(volumes(&mesh)[0], 2.0);
    assert_close(volumes(&mesh)[1], 3.0);
}

#[test]
fn damaged_and_unsupported_files_are_refused() {
    let good = polyhedron(FOUR_FACES);
    assert_refused(from_bytes(good.replace("Points=\"4", "Points=\"1000000000000")), "mesh:3: Points array");
    assert_refused(from_bytes(&good[..good.find("</Cells>").unwrap()]), "truncated");
    assert_refused(from_bytes(good.replace("\"UnstructuredGrid", "\"PolyData")), "PolyData");
    let lz4 = good.replace("<VTKFile", "<VTKFile compressor=\"vtkLZ4DataCompressor\"");
    assert_refused(from_bytes(lz4), "vtkLZ4DataCompressor is not supported");

    // The first array's header comes to claim blocks of 2^40 bytes.
    let mut bomb = sample("appended-raw-zlib.vtu");
    let header = bomb.windows(2).position(|pair| pair == b" _").unwrap() + 2;
    bomb[header + 16..header + 24].copy_from_slice(&(1u64 << 40).to_le_bytes());
    assert_refused(from_bytes(bomb), "the arrays claim more than");
}

#[test]
fn mutated_files_never_panic() {
    ENCODINGS.into_iter().for_each(|name| mutate_mesh(&sample(name)));
    mutate_mesh(polyhedron(FOUR_FACES).as_bytes());
}
