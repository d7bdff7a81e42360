/* The PETSc calls that vadose makes, behind fixed-width types. Much of PETSc's interface is macros whose
 * meaning depends on its version and configuration, so it is called from C. Needs PETSc 3.17 or later. */

#include <petscksp.h>
#include <stdint.h>

#if PETSC_VERSION_LT(3, 17, 0)
#error "vadose needs PETSc 3.17 or later"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "vadose needs a PETSc whose scalars are real doubles"
#endif
_Static_assert(sizeof(PetscInt) == 4 || sizeof(PetscInt) == 8, "PETSc's integers must have 32 or 64 bits");

/* Applies the matrix (which = 0) or the incomplete factors (which = 1). */
typedef void (*Apply)(void *context, int which, const double *in, double *out);

typedef struct {
  KSP ksp;
  Mat shell;   /* the whole operator, applied by the caller */
  Mat entries; /* its compact part, for a preconditioner of PETSc's; else NULL */
  Vec b, x;
  Apply apply;
  void *context;
  PetscBool own_tolerance, own_limit;
} Solver;

static PetscErrorCode call_back(Solver *solver, int which, Vec in, Vec out) {
  const PetscScalar *from;
  PetscScalar *to;
  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(in, &from));
  PetscCall(VecGetArrayWrite(out, &to));
  solver->apply(solver->context, which, from, to);
  PetscCall(VecRestoreArrayWrite(out, &to));
  PetscCall(VecRestoreArrayRead(in, &from));
  PetscFunctionReturn(0);
}

static PetscErrorCode multiply(Mat shell, Vec in, Vec out) {
  Solver *solver;
  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &solver));
  PetscCall(call_back(solver, 0, in, out));
  PetscFunctionReturn(0);
}

static PetscErrorCode precondition(PC pc, Vec in, Vec out) {
  Solver *solver;
  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &solver));
  PetscCall(call_back(solver, 1, in, out));
  PetscFunctionReturn(0);
}

static PetscErrorCode default_option(const char *name, const char *value) {
  PetscBool given;
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, name, &given));
  if (!given) PetscCall(PetscOptionsSetValue(NULL, name, value));
  PetscFunctionReturn(0);
}

/* The arguments must outlive PETSc. */
int vadose_petsc_start(int argc, char **argv) {
  PetscBool started;
  PetscFunctionBeginUser;
  PetscCall(PetscInitialized(&started));
  if (started) PetscFunctionReturn(0);
  /* vadose answers signals with a checkpoint. */
  PetscCall(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscFunctionReturn(0);
}

void vadose_petsc_finish(void) {
  PetscBool started = PETSC_FALSE;
  if (!PetscInitialized(&started) && started) (void)PetscFinalize();
}

const char *vadose_petsc_message(int code) {
  const char *general = NULL;
  char *specific = NULL;
  (void)PetscErrorMessage((PetscErrorCode)code, &general, (void *)&specific);
  if (specific && *specific) return specific;
  return general ? general : "unknown error";
}

static PetscErrorCode choose_multigrid(PC pc, int symmetric) {
  PetscFunctionBeginUser;
#if defined(PETSC_HAVE_HYPRE)
  PetscCall(PCSetType(pc, PCHYPRE));
  PetscCall(PCHYPRESetType(pc, "boomeramg"));
  /* Low-complexity coarsening; hypre's defaults suit 2D and fill the memory in 3D. */
  PetscCall(default_option("-pc_hypre_boomeramg_coarsen_type", "HMIS"));
  PetscCall(default_option("-pc_hypre_boomeramg_interp_type", "ext+i"));
  PetscCall(default_option("-pc_hypre_boomeramg_P_max", "4"));
  PetscCall(default_option("-pc_hypre_boomeramg_agg_nl", "1"));
  PetscCall(default_option("-pc_hypre_boomeramg_no_CF", NULL));
  if (!symmetric) {
    PetscCall(default_option("-pc_hypre_boomeramg_relax_type_down", "l1-Gauss-Seidel"));
    PetscCall(default_option("-pc_hypre_boomeramg_relax_type_up", "backward-l1-Gauss-Seidel"));
  }
#else
  (void)symmetric;
  PetscCall(PCSetType(pc, PCGAMG));
  PetscCall(default_option("-pc_gamg_threshold", "0.02"));
#endif
  PetscFunctionReturn(0);
}

/* `method` is 0 for CG, 1 for BiCGSTAB, 2 for GMRES. `*needs_entries` says whether the preconditioner, after
 * the user's options, is one of PETSc's. */
int vadose_petsc_create(int64_t rows, int method, int multigrid, Apply apply, Solver **out, int *needs_entries) {
  const KSPType types[] = {KSPCG, KSPBCGS, KSPGMRES};
  Solver *solver;
  PC pc;
  PetscBool is_shell, own_method;
  PetscFunctionBeginUser;
  PetscCall(PetscNew(&solver));
  *out = solver;
  solver->apply = apply;
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, (PetscInt)rows, (PetscInt)rows, PETSC_DETERMINE, PETSC_DETERMINE, solver,
                           &solver->shell));
  PetscCall(MatShellSetManageScalingShifts(solver->shell));
  PetscCall(MatShellSetOperation(solver->shell, MATOP_MULT, (void (*)(void))multiply));
  PetscCall(MatCreateVecs(solver->shell, &solver->x, &solver->b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver->ksp));
  PetscCall(KSPSetType(solver->ksp, types[method]));
  /* The residual is a volume of water; a preconditioned one would weigh cells by their dryness. */
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_type", &own_method));
  if (!own_method) PetscCall(KSPSetNormType(solver->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  if (multigrid) {
    PetscCall(choose_multigrid(pc, method == 0));
  } else {
    PetscCall(PCSetType(pc, PCSHELL));
    PetscCall(PCShellSetContext(pc, solver));
    PetscCall(PCShellSetApply(pc, precondition));
    PetscCall(PCShellSetName(pc, method == 0 ? "DIC" : "DILU"));
  }
  PetscCall(KSPSetTolerances(solver->ksp, PETSC_DEFAULT, 0.0, 1e12, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(solver->ksp));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_rtol", &solver->own_tolerance));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_max_it", &solver->own_limit));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &is_shell));
  *needs_entries = !is_shell;
  if (is_shell) PetscCall(KSPSetOperators(solver->ksp, solver->shell, solver->shell));
  PetscFunctionReturn(0);
}

/* The counts are each row's entries inside and outside this rank's block. */
int vadose_petsc_preallocate(Solver *solver, int64_t rows, const uint32_t *inside, const uint32_t *outside) {
  PetscInt *own, *other;
  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(rows, &own, rows, &other));
  for (int64_t row = 0; row < rows; row++) {
    own[row] = (PetscInt)inside[row];
    other[row] = (PetscInt)outside[row];
  }
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, (PetscInt)rows, (PetscInt)rows, PETSC_DETERMINE, PETSC_DETERMINE, 0, own, 0,
                         other, &solver->entries));
  PetscCall(PetscFree2(own, other));
  PetscCall(MatSetOption(solver->entries, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(KSPSetOperators(solver->ksp, solver->shell, solver->entries));
  PetscFunctionReturn(0);
}

int vadose_petsc_set_row(Solver *solver, int64_t row, int64_t count, const int64_t *columns, const double *values) {
  PetscInt index = (PetscInt)row, narrow[32];
  PetscFunctionBeginUser;
  for (int64_t start = 0; start < count; start += 32) {
    PetscInt size = (PetscInt)PetscMin(32, count - start);
    for (PetscInt k = 0; k < size; k++) narrow[k] = (PetscInt)columns[start + k];
    PetscCall(MatSetValues(solver->entries, 1, &index, size, narrow, values + start, INSERT_VALUES));
  }
  PetscFunctionReturn(0);
}

int vadose_petsc_assemble(Solver *solver) {
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(solver->entries, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(solver->entries, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* `x` holds the right-hand side, and then the solution. */
int vadose_petsc_solve(Solver *solver, void *context, double reduction, int64_t limit, double *x, int64_t *iterations,
                       int *converged) {
  PetscReal relative, absolute, divergence;
  PetscInt most, taken;
  KSPConvergedReason reason;
  PetscFunctionBeginUser;
  solver->context = context;
  PetscCall(KSPGetTolerances(solver->ksp, &relative, &absolute, &divergence, &most));
  PetscCall(KSPSetTolerances(solver->ksp, solver->own_tolerance ? relative : reduction, absolute, divergence,
                             solver->own_limit ? most : (PetscInt)limit));
  PetscCall(VecPlaceArray(solver->x, x));
  PetscCall(VecCopy(solver->x, solver->b));
  PetscCall(KSPSolve(solver->ksp, solver->b, solver->x));
  PetscCall(VecResetArray(solver->x));
  PetscCall(KSPGetIterationNumber(solver->ksp, &taken));
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  *iterations = taken;
  *converged = reason > 0;
  PetscFunctionReturn(0);
}

/* Whether PETSc has looked at the option `name`, given without its dash. */
int vadose_petsc_option_used(const char *name) {
  PetscBool used = PETSC_TRUE;
  (void)PetscOptionsUsed(NULL, name, &used);
  return used;
}

void vadose_petsc_destroy(Solver *solver) {
  if (!solver) return;
  (void)KSPDestroy(&solver->ksp);
  (void)MatDestroy(&solver->entries);
  (void)MatDestroy(&solver->shell);
  (void)VecDestroy(&solver->b);
  (void)VecDestroy(&solver->x);
  (void)PetscFree(solver);
}
