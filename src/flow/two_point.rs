//! The two-point flux (TPFA; theory.md, Eq. 8) of each internal face, by the formula that suits its two soils.

use super::context::AssemblyContext;
use super::darcian;
use super::darcian_batch::{DarcianBatch, Ticket};
use super::face_mean::{FaceMean, Flux, KrMean, KrSlopes};
use super::interface::Interface;
use super::interface_batch::{InterfaceBatch, Request};
use super::lanes::LANES;
use super::medium::Medium;
use super::transmissibility::FaceTransmissibility;
use multiversion::multiversion;

/// Which formula gives a face's two-point flux, with the constants that the formula needs.
#[derive(Clone, Copy)]
enum FluxFormula {
    /// The Darcian mean in one soil.
    OneSoil { curve_set: u32, peclet_over_6: f32 },
    /// The Darcian mean between two soils.
    TwoSoils { interface: u32 },
    /// A plain mean of kr. Between two zones whose curves differ, the upstream mean replaces the blended one.
    PlainMean { between_zones: bool },
}

/// The two-point flow out of a face's owner, in m3/s, and the face's two entries in the matrix.
pub struct FaceFlow {
    pub rate: f64,
    pub upper: f64,
    pub lower: f64,
}

impl FaceFlow {
    #[inline(always)]
    fn new(flux: Flux, transmissibility: f64, kr_slopes: KrSlopes) -> Self {
        let (dq_dh1, dq_dh2) = match kr_slopes {
            KrSlopes::Included => (flux.dq_dh1, flux.dq_dh2),
            KrSlopes::Omitted => (flux.kr, -flux.kr),
        };
        Self {
            rate: transmissibility * flux.per_transmissibility,
            upper: transmissibility * dq_dh2,
            lower: -transmissibility * dq_dh1,
        }
    }
}

/// For each face between owned cells, its two cells and the places for its [`FaceFlow`].
pub struct Entries<'a> {
    pub cells: &'a [[u32; 2]],
    pub rates: &'a mut [f64],
    pub upper: &'a mut [f64],
    pub lower: &'a mut [f64],
}

impl Entries<'_> {
    #[inline(always)]
    fn set(&mut self, face: usize, flow: FaceFlow) {
        (self.rates[face], self.upper[face], self.lower[face]) = (flow.rate, flow.upper, flow.lower);
    }
}

/// Room for the costly fluxes, which are put aside and then worked out together with vector instructions.
#[derive(Default)]
pub struct Batches {
    /// The faces between two soils.
    requests: Vec<Request>,
    interfaces: Option<Box<InterfaceBatch>>,
    /// The faces through which water flows down in one soil.
    downward: Option<Box<DarcianBatch>>,
}

/// A face whose flux is in the batch of downward flows.
#[derive(Clone, Copy, Default)]
struct Waiting {
    face: u32,
    ticket: Ticket,
    is_owner_above: bool,
}

/// Each list has an item for each internal face, but for `interfaces`.
pub struct TwoPoint {
    transmissibilities: Vec<f64>,
    formulas: Vec<FluxFormula>,
    interfaces: Vec<Interface>,
}

impl TwoPoint {
    pub fn with_capacity(faces: usize) -> Self {
        Self {
            transmissibilities: Vec::with_capacity(faces),
            formulas: Vec::with_capacity(faces),
            interfaces: Vec::new(),
        }
    }

    /// Adds a face between two `cells`, the first of which is higher by `height`.
    pub fn push(
        &mut self,
        medium: &Medium,
        mean: FaceMean,
        cells: [usize; 2],
        face: &FaceTransmissibility,
        height: f64,
    ) {
        self.transmissibilities.push(face.transmissibility);
        let [owner, neighbour] = cells.map(|cell| medium.material(cell));
        self.formulas.push(if mean != FaceMean::Darcian {
            let between_zones = owner.curve_set != neighbour.curve_set && owner.zone != neighbour.zone;
            FluxFormula::PlainMean { between_zones }
        } else if let Some(interface) = Interface::new(medium, cells, face, height) {
            self.interfaces.push(interface);
            FluxFormula::TwoSoils { interface: self.interfaces.len() as u32 - 1 }
        } else {
            let peclet_over_6 =
                darcian::peclet_over_6(medium.curve_sets[owner.curve_set].kirchhoff(), height);
            FluxFormula::OneSoil { curve_set: owner.curve_set as u32, peclet_over_6: peclet_over_6 as f32 }
        });
    }

    /// The two-point flux from a face's owner to its neighbour, divided by the transmissibility.
    #[inline(always)]
    fn flux(&self, context: AssemblyContext, formula: FluxFormula, [owner, neighbour]: [u32; 2]) -> Flux {
        let AssemblyContext { medium, mean, states, leak, .. } = context;
        let (owner, neighbour) = (&states[owner as usize], &states[neighbour as usize]);
        let flux = match (mean, formula) {
            (FaceMean::Darcian, FluxFormula::OneSoil { curve_set, peclet_over_6 }) => {
                let kirchhoff = medium.curve_sets[curve_set as usize].kirchhoff();
                darcian::flux(kirchhoff, peclet_over_6.into(), owner, neighbour)
            }
            (FaceMean::Darcian, FluxFormula::TwoSoils { interface }) => {
                self.interfaces[interface as usize].flux(medium, owner, neighbour)
            }
            (FaceMean::Darcian, FluxFormula::PlainMean { .. }) => {
                unreachable!("the faces were set up for another mean")
            }
            (FaceMean::Plain(KrMean::Blended), FluxFormula::PlainMean { between_zones: true }) => {
                KrMean::Upstream.flux(owner, neighbour)
            }
            (FaceMean::Plain(mean), _) => mean.flux(owner, neighbour),
        };
        flux.with_leak(leak, owner, neighbour)
    }

    #[inline(always)]
    pub fn flow(
        &self,
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        face: usize,
        cells: [u32; 2],
    ) -> FaceFlow {
        FaceFlow::new(
            self.flux(context, self.formulas[face], cells),
            self.transmissibilities[face],
            kr_slopes,
        )
    }

    /// Sets the `entries` of these faces, to the same bits as [`Self::flow`] gives for each.
    pub fn store_flows(
        &self,
        faces: &[u32],
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        batches: &mut Batches,
        mut entries: Entries,
    ) {
        use KrSlopes::{Included, Omitted};
        let using = |mean| AssemblyContext { mean, leak: 0.0, ..context };
        let Batches { requests, interfaces, downward } = batches;
        // The usual choices are spelt out as constants, so that the compiler gives each a loop of its own, without the
        // branches that it does not need.
        match (context.mean, kr_slopes) {
            _ if context.leak > 0.0 => self.store_each(faces, context, kr_slopes, requests, &mut entries),
            (FaceMean::Darcian, Included) => {
                store_darcian(self, faces, context, requests, downward.get_or_insert_default(), &mut entries);
            }
            (FaceMean::UPSTREAM, Included) => {
                self.store_each(faces, using(FaceMean::UPSTREAM), Included, requests, &mut entries)
            }
            (FaceMean::ARITHMETIC, Omitted) => {
                self.store_each(faces, using(FaceMean::ARITHMETIC), Omitted, requests, &mut entries)
            }
            _ => self.store_each(faces, context, kr_slopes, requests, &mut entries),
        }
        if requests.is_empty() {
            return;
        }
        let AssemblyContext { medium, states, leak, .. } = context;
        interfaces.get_or_insert_default().fluxes(
            medium,
            states,
            &self.interfaces,
            requests,
            #[inline(always)]
            |&Request { face, cells: [owner, neighbour], .. }, mut flux| {
                if leak > 0.0 {
                    flux = flux.with_leak(leak, &states[owner as usize], &states[neighbour as usize]);
                }
                entries.set(
                    face as usize,
                    FaceFlow::new(flux, self.transmissibilities[face as usize], kr_slopes),
                );
            },
        );
        requests.clear();
    }

    /// Goes through the faces one at a time, and adds those between two soils to the `requests`.
    #[inline(always)]
    fn store_each(
        &self,
        faces: &[u32],
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        requests: &mut Vec<Request>,
        entries: &mut Entries,
    ) {
        for face in faces.iter().map(|&face| face as usize) {
            let cells = entries.cells[face];
            match (context.mean, self.formulas[face]) {
                (FaceMean::Darcian, FluxFormula::TwoSoils { interface }) => {
                    requests.push(Request { face: face as u32, interface, cells })
                }
                _ => entries.set(face, self.flow(context, kr_slopes, face, cells)),
            }
        }
    }
}

/// As [`TwoPoint::store_each`] for the default, which is Newton's method with the Darcian mean.
#[multiversion(targets("x86_64+avx2"))]
fn store_darcian(
    two_point: &TwoPoint,
    faces: &[u32],
    context: AssemblyContext<'_>,
    requests: &mut Vec<Request>,
    batch: &mut DarcianBatch,
    entries: &mut Entries<'_>,
) {
    let (states, curve_sets) = (context.states, &context.medium.curve_sets[..]);
    let (transmissibilities, formulas) = (&two_point.transmissibilities[..], &two_point.formulas[..]);
    let mut waiting = [Waiting::default(); LANES];
    for faces in faces.chunks(LANES) {
        let mut count = 0;
        for face in faces.iter().map(|&face| face as usize) {
            let cells = entries.cells[face];
            let (kirchhoff, peclet_over_6) = match formulas[face] {
                FluxFormula::OneSoil { curve_set, peclet_over_6 } => {
                    (curve_sets[curve_set as usize].kirchhoff(), peclet_over_6.into())
                }
                FluxFormula::TwoSoils { interface } => {
                    requests.push(Request { face: face as u32, interface, cells });
                    continue;
                }
                FluxFormula::PlainMean { .. } => unreachable!("the faces were set up for another mean"),
            };
            let (owner, neighbour) = (&states[cells[0] as usize], &states[cells[1] as usize]);
            if let Some(flux) = darcian::unless_downward(kirchhoff, peclet_over_6, owner, neighbour) {
                entries.set(face, FaceFlow::new(flux, transmissibilities[face], KrSlopes::Included));
                continue;
            }
            let is_owner_above = owner.z > neighbour.z;
            let (upper, lower) = if is_owner_above { (owner, neighbour) } else { (neighbour, owner) };
            let ticket = batch.push_downward(kirchhoff, peclet_over_6, upper, lower);
            waiting[count] = Waiting { face: face as u32, ticket, is_owner_above };
            count += 1;
        }
        batch.work_out();
        for &Waiting { face, ticket, is_owner_above } in &waiting[..count] {
            let flux = if is_owner_above { batch.flux(ticket) } else { batch.flux(ticket).reversed() };
            entries.set(
                face as usize,
                FaceFlow::new(flux, transmissibilities[face as usize], KrSlopes::Included),
            );
        }
    }
}
