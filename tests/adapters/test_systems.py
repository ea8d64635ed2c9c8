"""The systems of scipy.signal, python-control and pyMOR, with poles that were planted."""

import numpy as np
import pytest
import scipy.signal
import scipy.sparse

import tropverify as tv
from tropverify.kernel.problem.origin import origin_of

A = np.array([[0.0, 1], [-2, -3]])  # with the eigenvalues -1 and -2
B, C, D = np.array([[0.0], [1]]), np.array([[1.0, 0]]), np.zeros((1, 1))


def is_discrete(system):
    return origin_of(tv.MatrixPolynomial(system)).is_discrete


@pytest.fixture
def control():
    return pytest.importorskip("control")


@pytest.fixture
def pymor():
    return pytest.importorskip("pymor.basic")


@pytest.mark.parametrize("form", ["to_ss", "to_tf", "to_zpk"])
def test_scipys_systems(form):
    system = getattr(scipy.signal.lti([1], [1, 3, 2]), form)()
    report = tv.verify(system, [-1, -2])
    assert report
    assert f"{type(system).__name__}): " in str(report)
    assert not tv.verify(system, [-1, -0.5])  # the roots of the reversed denominator
    assert sorted(tv.polyeig(system).eigenvalues.real) == pytest.approx([-2, -1])
    assert is_discrete(system) is False
    assert is_discrete(getattr(scipy.signal.dlti([1], [1, 3, 2]), form)()) is True


def test_a_denominator_is_in_descending_powers():
    system = scipy.signal.dlti([1], [1, -2.5])
    assert [complex(z) for z in tv.reference_spectrum(system).eigenvalues] == [2.5]
    assert tv.check_stability(system).outcome == "unstable"
    assert tv.check_stability(scipy.signal.dlti([1], [1, 2.5])).outcome == "unstable"
    assert tv.check_stability(scipy.signal.lti([1], [1, 2.5])).outcome == "stable"
    assert origin_of(tv.MatrixPolynomial(system)).is_order_known


@pytest.mark.parametrize("form", ["to_tf", "to_zpk"])
def test_a_pole_at_infinity_is_an_allowance(form):
    improper, proper = (
        getattr(scipy.signal.lti(top, [1, 1]), form)() for top in ([1, 0, 0], [1, 0])
    )
    assert "pole at infinity" in tv.verify(improper, [-1]).allowances[0]
    assert not tv.verify(proper, [-1]).allowances


@pytest.mark.filterwarnings("ignore::scipy.signal.BadCoefficients")
def test_python_control(control):
    plant = control.ss(A, B, C, D)
    for system in (plant, control.tf(plant), control.feedback(plant, 5)):
        assert tv.verify(system, system.poles())
        assert not tv.verify(system, system.poles() * 1.001)
        assert tv.check_stability(system).outcome == "stable"
    assert tv.check_stability(control.feedback(plant, -5)).outcome == "unstable"
    times = [is_discrete(control.tf([1], [1, 2], dt)) for dt in (0, 0.1, True, None)]
    assert times == [False, True, True, None]


def test_what_python_control_has_without_poles(control):
    for system, cause in [
        (control.tf([[[1], [1]]], [[[1, 2], [1, 3]]]), "TransferFunction: it has several inputs"),
        (control.nlsys(lambda t, x, u, p: -x, states=1), "NonlinearIOSystem: .*linearize"),
        (control.tf([2], [1]), "no finite poles"),
        (control.ss([], [], [], [[2]]), "no poles"),
    ]:
        with pytest.raises(tv.InputError, match=cause):
            tv.check_stability(system)
    with pytest.raises(tv.InputError, match=r"A is a control.statesp.StateSpace: .*give it alone"):
        tv.pencil(control.ss(A, B, C, D), np.eye(2))


def test_pymors_models(pymor):
    for E, poles in [(None, [-1, -2]), (2 * np.eye(2), [-0.5, -1])]:
        model = pymor.LTIModel.from_matrices(A, B, C, E=E)
        assert tv.verify(model, poles)
        assert tv.verify(model, model.poles()).allowances == ()
        assert not tv.verify(model, np.negative(poles))
        assert (is_discrete(model), is_discrete(model.with_(sampling_time=1))) == (False, True)
    M, E, K = np.eye(2), np.diag([3.0, 7]), np.diag([2.0, 12])
    second = pymor.SecondOrderModel.from_matrices(M, E, K, B, C)
    assert tv.verify(second, [-1, -2, -3, -4])
    assert tv.verify(second.to_lti(), [-1, -2, -3, -4])
    assert tv.verify(pymor.LTIModel.from_matrices(A, B, C) * second, [-1, -1, -2, -2, -3, -4])


def test_a_model_of_pymor_that_steps_in_time(pymor):
    from pymor.algorithms.timestepping import ImplicitEulerTimeStepper

    operator = pymor.NumpyMatrixOperator(-A)
    start = operator.source.ones()
    model = pymor.InstationaryModel(
        1, start, operator, None, time_stepper=ImplicitEulerTimeStepper(9)
    )
    assert tv.verify(model, [-1, -2])
    assert tv.verify(model.with_(mass=pymor.NumpyMatrixOperator(2 * np.eye(2))), [-0.5, -1])


def test_pymors_operators_and_vectors(pymor):
    from pymor.algorithms.eigs import eigs

    K = scipy.sparse.diags_array([-1.0, 2, -0.9], offsets=[-1, 0, 1], shape=(40, 40))
    operator = pymor.NumpyMatrixOperator(K.tocsc())
    values, vectors = eigs(operator, k=3, sigma=0)
    assert tv.verify(operator, values, eigenvectors=vectors, which="smallest")
    assert not tv.verify(operator, values, eigenvectors=vectors[::-1], which="smallest")
    # A square array shows no orientation.
    small, shapes = pymor.NumpyMatrixOperator(A), pymor.NumpyVectorSpace(2).empty()
    for x in ([1.0, -1], [1.0, -2]):
        shapes.append(small.source.from_numpy(np.array(x)))
    assert tv.verify(small, [-1, -2], eigenvectors=shapes, min_vector_digits=12)
    assert "is an operator" in tv.verify(small @ small, [1, 4]).allowances[0]


def test_what_pymor_has_without_a_matrix(pymor):
    from pymor.models.iosys import LinearDelayModel

    model = pymor.LTIModel.from_matrices(A, B, C)
    parametric = model.A * pymor.ProjectionParameterFunctional("p")
    with pytest.raises(tv.InputError, match="depends on parameters"):
        tv.check_stability(model.with_(A=parametric))
    # Its A and E are not the whole of it.
    delayed = LinearDelayModel(model.A, (model.A,), (1.0,), model.B, model.C)
    with pytest.raises(tv.InputError, match=r"pymor\.models\.iosys\.LinearDelayModel; give"):
        tv.check_stability(delayed)
