"""The matrices and vectors of simulation packages. Each test needs its real package."""

import numpy as np
import pytest
import scipy.linalg

import tropverify as tv

A = np.array([[1.0, 2, 0], [0, 3, 4], [0, 0, 6]])
VECTORS = np.array([[1.0, 1, 8], [0, 1, 20], [0, 0, 15]])
CHAIN = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
CHAIN_VALUES = 2 - 2 * np.cos(np.arange(1, 7) * np.pi / 7)


def entries(matrix):
    return tv.pencil(matrix).coefficients[0]


@pytest.mark.parametrize("name", ["kvxopt", "cvxopt"])
def test_cvxopt(name):
    package = pytest.importorskip(name)
    for matrix in (A, 1j * A):
        assert np.array_equal(entries(package.matrix(matrix)), matrix)
        assert np.array_equal(entries(package.sparse(package.matrix(matrix))), matrix)
    sparse, values = package.sparse(package.matrix(A)), package.matrix([1.0, 3, 6])
    assert tv.pencil(sparse).is_sparse
    assert not entries(package.spmatrix([], [], [], (2, 2))).any()
    for vectors in (package.matrix(VECTORS), [package.matrix(x.copy()) for x in VECTORS.T]):
        report = tv.verify(sparse, values, eigenvectors=vectors, min_vector_digits=12)
        assert report
    assert f"A was taken from a sparse matrix ({name}.base.spmatrix)." in str(report)
    assert not tv.verify(sparse, values * 1.001)
    assert not tv.verify(sparse, values, eigenvectors=package.matrix(VECTORS).T)


class TestNGSolve:
    @pytest.fixture(autouse=True)
    def _mesh(self):
        self.ng = ng = pytest.importorskip("ngsolve")
        self.mesh = ng.Mesh(ng.unit_square.GenerateMesh(maxh=0.3))

    def matrix(self, form, **flags):
        return self.ng.BilinearForm(form * self.ng.dx, **flags).Assemble().mat

    @pytest.mark.parametrize("flags", [{}, {"symmetric": True, "symmetric_storage": True}])
    def test_a_membrane(self, flags):
        ng = self.ng
        space = ng.H1(self.mesh, order=3, dirichlet=".*")
        u, v = space.TnT()
        forms = ng.grad(u) * ng.grad(v), u * v
        K, M = map(self.matrix, forms)  # PINVIT itself needs both triangles
        inverse = K.Inverse(space.FreeDofs())
        values, vectors = ng.solvers.PINVIT(K, M, inverse, num=4, maxit=40, printrates=False)
        assert values[0] == pytest.approx(2 * np.pi**2, rel=1e-3)
        K, M = (self.matrix(form, **flags) for form in forms)
        P = tv.pencil(K, M, free=space.FreeDofs())
        report = tv.verify(P, values, eigenvectors=vectors, which="smallest")
        assert report
        assert ("mirrored" in str(report)) == bool(flags)
        assert tv.verify(P, values, eigenvectors=list(vectors), which="smallest")
        assert not tv.verify(P, list(values)[1:], which="smallest")
        unsupported = tv.verify(tv.pencil(K, M), values, which="smallest")
        assert not unsupported
        assert "free=" in str(unsupported)

    @pytest.mark.parametrize("is_complex", [False, True])
    def test_blocks_and_operators(self, is_complex):
        scalar, blocks = (self.ng.H1(self.mesh, dim=dim, complex=is_complex) for dim in (1, 2))
        factor, (u, v) = 1 + 2j if is_complex else 1, scalar.TnT()
        mass = self.matrix(u * v)
        M = np.array(mass.ToDense())
        assert entries(mass + mass) == pytest.approx(2 * M)
        u, v = blocks.TnT()
        coupling = factor * u[0] * v[1]
        assert entries(self.matrix(coupling)) == pytest.approx(np.kron(M, [[0, 0], [factor, 0]]))
        half = self.matrix(coupling + factor * u[1] * v[0], symmetric=True, symmetric_storage=True)
        assert entries(half) == pytest.approx(np.kron(M, [[0, factor], [factor, 0]]))

    def test_a_form_is_not_its_matrix(self):
        u, v = self.ng.H1(self.mesh).TnT()
        with pytest.raises(tv.InputError, match=r"ngsolve.comp.BilinearForm: give its \.mat"):
            tv.pencil(self.ng.BilinearForm(u * v * self.ng.dx))


class TestPETSc:
    @pytest.fixture(autouse=True)
    def _package(self):
        self.PETSc = pytest.importorskip("petsc4py.PETSc")

    def matrix(self, array, kind="aij"):
        matrix = self.PETSc.Mat().createDense(array.shape, array=np.asfortranarray(array))
        matrix.assemble()
        matrix = matrix.convert("aij")
        matrix.setOption(self.PETSc.Mat.Option.SYMMETRIC, bool((array == array.T).all()))
        return matrix.convert(kind)

    @pytest.mark.parametrize("kind", ["aij", "baij", "dense"])
    def test_matrices_and_vectors(self, kind):
        matrix = self.matrix(A, kind)
        vectors = [self.PETSc.Vec().createWithArray(x.copy()) for x in VECTORS.T]
        assert np.array_equal(entries(matrix), A)
        assert tv.verify(matrix, [1, 3, 6], eigenvectors=vectors, min_vector_digits=12)
        assert not tv.verify(matrix, [1, 3, 6], eigenvectors=vectors[::-1])

    def test_one_triangle(self):
        matrix = self.matrix(CHAIN, "sbaij")
        assert np.array_equal(entries(matrix), CHAIN)
        assert "mirrored" in str(tv.verify(matrix, CHAIN_VALUES))
        assert matrix.getType() == "seqsbaij"

    def test_matrices_without_entries(self):
        matrix, Mat = self.matrix(A), self.PETSc.Mat
        assert np.array_equal(entries(Mat().createTranspose(matrix)), A.T)
        nest = Mat().createNest([[matrix, None], [None, matrix]])
        nest.assemble()
        assert np.array_equal(entries(nest), scipy.linalg.block_diag(A, A))
        with pytest.raises(tv.InputError, match="not assembled"):
            tv.pencil(Mat().createAIJ((2, 2)))

    def test_slepc(self):
        solver, matrix = pytest.importorskip("slepc4py.SLEPc").EPS().create(), self.matrix(CHAIN)
        solver.setOperators(matrix)
        solver.solve()
        assert tv.verify(matrix, solver, which="largest")
        free = self.PETSc.IS().createGeneral([0, 1])
        assert not tv.verify(tv.pencil(matrix, free=free), CHAIN_VALUES[:2])
        assert tv.verify(tv.pencil(matrix, free=free), [1, 3])


def test_opensees(cli, tmp_path):
    try:
        import openseespy.opensees as ops
    except (ImportError, RuntimeError):  # the latter without the system's BLAS
        pytest.skip("OpenSeesPy is absent")
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for node in range(9):
        ops.node(node, 0.0, 1.3 * node, "-mass", 700.0, 700.0, 0.0)
    for node in range(8):
        ops.element("elasticBeamColumn", node, node, node + 1, 0.1, 3e10, 2e-3, 1)
    ops.fix(0, 1, 1, 1)
    values = ops.eigen(3)
    ops.modalProperties("-file", "modal.txt")
    ops.wipeAnalysis()
    ops.system("FullGeneral")
    ops.analysis("Transient")
    matrices = []
    for name, factors in [("K", (0.0, 0.0, 1.0)), ("M", (1.0, 0.0, 0.0))]:
        ops.integrator("GimmeMCK", *factors)
        ops.analyze(1, 0.0)
        ops.printA("-file", f"{name}.txt")
        matrices.append(np.reshape(ops.printA("-ret"), (ops.systemSize(), -1)).T)
    assert tv.verify(tv.pencil(*matrices), values, which="smallest")
    assert not tv.verify(tv.pencil(*matrices), values[1:], which="smallest")
    assert cli("verify", "K.txt", "M.txt", "-e", "modal.txt").status == 0
    np.savetxt(tmp_path / "M.txt", 1.1 * matrices[1])
    assert cli("verify", "K.txt", "M.txt", "-e", "modal.txt").status == 1
