"""Objects of other libraries, by imitations that have the same protocols."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import tropverify as tv

A = np.array([[2.0, 1], [1, 2]])
VALUES, VECTORS = np.array([1.0, 3]), np.array([[1.0, 1], [-1, 1]])


class Foreign:
    """As JAX's arrays: no sequence, and its items are arrays again."""

    def __init__(self, array):
        self._array = np.asarray(array)

    def __array__(self, dtype=None, copy=None):
        return self._array


class Tensor(Foreign):
    """As PyTorch's, which gives no array while it records a gradient."""

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("use detach")

    def detach(self):
        return self

    cpu = resolve_conj = detach

    def resolve_neg(self):
        return Foreign(self._array)


class Quantum:
    def __init__(self, array):
        self.data, self.isket = array, array.shape[1] == 1

    def full(self):
        return self.data


class Graph:
    def __iter__(self):
        return iter([0, 1, 2])

    def __len__(self):
        return 3

    def __getitem__(self, node):
        return {}


class System:
    def __getitem__(self, key):
        raise OSError("must provide indices of length 2")


@pytest.mark.parametrize("kind", [Foreign, Tensor])
def test_whatever_gives_an_array_is_one(kind):
    assert tv.verify(kind(A), kind(VALUES), eigenvectors=kind(VECTORS), min_vector_digits=12)
    assert tv.verify([kind(A), kind(-np.eye(2))], [kind(1.0), kind(3.0)])
    assert tv.verify(tv.pencil(kind(A), kind(np.eye(2))), kind(3.0), target=kind(2.5))
    assert not tv.verify(kind(A), kind([1.0, 1.0]))


def test_a_foreign_array_keeps_its_precision():
    values = VALUES * (1 + 2.0**-22)
    assert tv.verify(A, Foreign(values.astype(np.float32)), "auto")
    assert not tv.verify(A, Foreign(values), "auto")


@pytest.mark.parametrize(
    "value", [3, 3.0, np.float32(3), np.array(3.0), Fraction(3), mpmath.mpf(3), sympy.Integer(3)]
)
def test_one_bare_value(value):
    assert tv.verify(A, value, which="largest")
    assert not tv.verify(A, value, which="smallest")


def test_kets_are_columns():
    kets = [Quantum(VECTORS[:, [0]]), Quantum(VECTORS[:, [1]])]
    assert tv.verify(Quantum(A), VALUES, eigenvectors=kets)
    assert tv.verify(Quantum(A), VALUES, eigenvectors=np.array(kets))
    assert not tv.verify(Quantum(A), VALUES, eigenvectors=kets[::-1])
    with pytest.raises(tv.InputError, match="kets of one length"):
        tv.verify(A, VALUES, eigenvectors=[kets[0], Quantum(A)])


def test_the_containers_of_sympy_are_lists():
    assert tv.verify(sympy.Tuple(6, -5, 1), sympy.FiniteSet(2, 3))


@pytest.mark.parametrize("kind", [Graph, System])
def test_any_other_object_is_named(kind):
    for call in (
        tv.verify,
        tv.polyeig,
        tv.pencil,
        lambda x: tv.verify([x, x]),
        lambda x: tv.verify(A, x),
    ):
        with pytest.raises(tv.InputError, match=kind.__name__):
            call(kind())


@pytest.mark.parametrize("stacked", [np.array, list, Foreign])
def test_a_batch_is_no_polynomial(stacked):
    with pytest.raises(tv.InputError, match="each matrix with its own row"):
        tv.verify(stacked([A, A, A]), stacked([VALUES] * 3))
