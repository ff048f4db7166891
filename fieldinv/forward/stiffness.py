"""The exact stiffness of a layered ground at each wavenumber and frequency (Hadidi 2007, appendix A).

The printed layer matrix loses its digits where the P and S solutions coincide, so the layers are
condensed from the bottom up as a 2 x 2 impedance instead, with only decaying exponentials. With
p and s the vertical wavenumbers, ks the shear wavenumber and q = ks^2 / (k^2 - p s):

- a downgoing field has the impedance Z = G [[p q, k (2 - q)], [k (2 - q), s q]];
- it crosses a layer of thickness h as E = es I + c [[k^2, -k s], [k p, -p s]], where ep = exp(-p h),
  es = exp(-s h) and c = (ep - es) q / ks^2;
- a prime mirrors either into its upgoing twin, by turning the off-diagonal signs;
- on ground of impedance Zb, with S = (Z' + Zb)^-1 and F = (Z' + Z)^-1, a layer presents
  (F + E' (S - F) E'^T)^-1 - Z';
- an interface that slips is a horizontal spring K in series, which turns Zb into Zb - z z^T / (K + Zb11),
  with z the first column of Zb.

Derivatives follow from reciprocity, dW = -u^T dK u, in one more sweep, from the top down.

The loops over wavenumber have no branch and no library call, and reach their scratch rows at
constant strides. That is what lets LLVM vectorise them; a benchmark checks the assembly.
"""

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.jit import inlined, kernel
from fieldinv.model.layers import Property

BY_LOG_SHEAR, BY_THICKNESS, BY_LOG_DENSITY, BY_POISSON, BY_INTERFACE = range(5)
"""The derivatives that a layer can give. That by Poisson's ratio holds the shear modulus fixed."""
DERIVATIVES = BY_INTERFACE + 1

_MODULUS, _THICKNESS = int(Property.MODULUS), int(Property.THICKNESS)
_POISSON, _DENSITY = int(Property.POISSON), int(Property.DENSITY)
_INTERFACE = int(Property.INTERFACE)
_BLOCK = 64
"""Wavenumbers taken at a time. A judgement: a layer's scratch then fits the processor's first cache."""
_DEEPER_THAN_ANY_LAYER = 1e9
"""m: a finite stand-in for a half-space's thickness."""
# Below this ks^2 / k^2, inertia matters less than rounding does, and the static limit is taken.
_STATIC = 1e-7

# Rows of `sweep`, the scratch that passes from layer to layer: k, the impedance so far, the horizontal and
# vertical displacements and tractions, the downgoing tractions, the work done, and the derivatives.
_K, _Z11, _Z12, _Z22, _U, _W, _SHEAR, _NORMAL, _DOWN_T, _DOWN_N, _WORK, _DERIVATIVES = range(12)
# Rows of `kept`, which each layer saves for the way down: p, s, q, ep, es, c and S, as named above.
_P, _S, _Q, _EP, _ES, _C, _S11, _S12, _S22 = range(9)
_WAVES, _ROWS = _DERIVATIVES + DERIVATIVES, _DERIVATIVES + DERIVATIVES + 4


@inlined
def _get(scratch: Floats, row: int, i: int) -> complex:
    return complex(scratch[2 * row * _BLOCK + i], scratch[(2 * row + 1) * _BLOCK + i])


@inlined
def _put(scratch: Floats, row: int, i: int, value: complex) -> None:
    scratch[2 * row * _BLOCK + i] = value.real
    scratch[(2 * row + 1) * _BLOCK + i] = value.imag


@inlined
def _reciprocal(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def _root(z: complex) -> complex:
    """The root whose wave decays, or else travels, downward."""
    larger = np.sqrt(0.5 * (np.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    smaller = 0.5 * abs(z.imag) / larger
    imag = smaller if z.real >= 0.0 else larger
    return complex(larger if z.real >= 0.0 else smaller, -imag if z.imag < 0.0 else imag)


@inlined
def _decay(z: complex) -> complex:
    """exp(-z) for Re z >= 0, to about 1e-13: Taylor series on a fraction of z, then squarings."""
    x = (z.real if z.real < 40.0 else 40.0) * (-1 / 64)
    size = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))))
    size *= size
    size *= size
    size *= size
    size *= size
    size *= size
    y = (2 * np.pi * np.floor(z.imag * (0.5 / np.pi) + 0.5) - z.imag) * 0.25
    v = y * y
    odd = 1 / 362880 + v * (-1 / 39916800 + v * (1 / 6227020800))
    even = 1 / 40320 + v * (-1 / 3628800 + v * (1 / 479001600))
    sine = y * (1 + v * (-1 / 6 + v * (1 / 120 + v * (-1 / 5040 + v * odd))))
    cosine = 1 + v * (-1 / 2 + v * (1 / 24 + v * (-1 / 720 + v * even)))
    turn = complex(cosine * size, sine * size)
    half = complex(cosine, sine)
    return turn * turn * (half * half)


@inlined
def _inverse(a11: complex, a12: complex, a22: complex) -> tuple[complex, complex, complex]:
    scale = _reciprocal(a11 * a22 - a12 * a12)
    return a22 * scale, -a12 * scale, a11 * scale


@inlined
def _feels_inertia(k: float, ks2: complex) -> float:
    """1 or 0, to multiply by: a choice between complex numbers would not vectorise."""
    return 0.0 if abs(ks2.real) + abs(ks2.imag) < _STATIC * k * k else 1.0


@inlined
def _material(row: Floats, dispersion: complex, omega: complex) -> tuple[complex, float, complex, complex]:
    """The shear modulus, gamma = (Vs / Vp)^2, ks^2 and its reciprocal (zero when static)."""
    poisson = row[_POISSON]
    shear = dispersion * (row[_MODULUS] / (2 + 2 * poisson))
    ks2 = row[_DENSITY] * omega * omega * _reciprocal(shear)
    return (
        shear,
        (0.5 - poisson) / (1 - poisson),
        ks2,
        _reciprocal(ks2) if abs(ks2.real) + abs(ks2.imag) > 1e-20 else 0j,
    )


@kernel
def _begin_layer(
    sweep: Floats, kept: Floats, count: int, gamma: float, ks2: complex, per_ks2: complex
) -> None:
    """p = sqrt(k^2 - gamma ks^2), s = sqrt(k^2 - ks^2), and q in a form that holds as ks goes to zero."""
    for i in range(count):
        k = _get(sweep, _K, i).real
        p, s = _root(k * k - gamma * ks2), _root(k * k - ks2)
        _put(kept, _P, i, p)
        _put(kept, _S, i, s)
        _put(kept, _Q, i, _reciprocal(0.5 * ((p - s) * (p - s) * per_ks2 + (1 + gamma))))


@kernel
def _half_space(sweep: Floats, kept: Floats, count: int, shear: complex) -> None:
    """Start the sweep with the impedance Z of a half-space."""
    for i in range(count):
        k, q = _get(sweep, _K, i).real, _get(kept, _Q, i)
        _put(sweep, _Z11, i, shear * q * _get(kept, _P, i))
        _put(sweep, _Z12, i, shear * (2 - q) * k)
        _put(sweep, _Z22, i, shear * q * _get(kept, _S, i))


@kernel
def _cross_layer(
    sweep: Floats, kept: Floats, count: int, gamma: float, ks2: complex, per_ks2: complex, thickness: float
) -> None:
    """ep, es and c. The static limit of c is q es h (gamma - 1) / (2 k)."""
    for i in range(count):
        k = _get(sweep, _K, i).real
        ep, es = _decay(thickness * _get(kept, _P, i)), _decay(thickness * _get(kept, _S, i))
        static, dynamic = es * (0.5 * thickness * (gamma - 1) / k), (ep - es) * per_ks2
        _put(kept, _EP, i, ep)
        _put(kept, _ES, i, es)
        moving = _feels_inertia(k, ks2)
        _put(kept, _C, i, _get(kept, _Q, i) * (moving * dynamic + (1 - moving) * static))


@kernel
def _add_spring(sweep: Floats, count: int, spring: float) -> None:
    """The impedance of the ground as it is felt through an interface that slips."""
    for i in range(count):
        z11, z12 = _get(sweep, _Z11, i), _get(sweep, _Z12, i)
        scale = _reciprocal(z11 + spring)
        _put(sweep, _Z11, i, z11 * scale * spring)
        _put(sweep, _Z12, i, z12 * scale * spring)
        _put(sweep, _Z22, i, _get(sweep, _Z22, i) - z12 * z12 * scale)


@kernel
def _cross_spring(sweep: Floats, count: int, spring: float) -> None:
    """Take the field to the underside of an interface. The derivative by K is minus the slip squared."""
    flexibility = 1 / spring
    for i in range(count):
        slip = _get(sweep, _SHEAR, i) * flexibility
        _put(sweep, _U, i, _get(sweep, _U, i) - slip)
        _put(sweep, _DERIVATIVES + BY_INTERFACE, i, -slip * slip)


@kernel
def _meet_ground(sweep: Floats, kept: Floats, count: int, shear: complex) -> None:
    """S = (Z' + Zb)^-1, with the ground beneath. On rock it stays zero."""
    for i in range(count):
        k, q = _get(sweep, _K, i).real, _get(kept, _Q, i)
        s11, s12, s22 = _inverse(
            _get(sweep, _Z11, i) + shear * q * _get(kept, _P, i),
            _get(sweep, _Z12, i) - shear * (2 - q) * k,
            _get(sweep, _Z22, i) + shear * q * _get(kept, _S, i),
        )
        _put(kept, _S11, i, s11)
        _put(kept, _S12, i, s12)
        _put(kept, _S22, i, s22)


@inlined
def _upward(kept: Floats, i: int, k: float) -> tuple[complex, complex, complex, complex]:
    """E', row by row."""
    es, c, s = _get(kept, _ES, i), _get(kept, _C, i), _get(kept, _S, i)
    cp = c * _get(kept, _P, i)
    return es + c * (k * k), c * s * k, cp * -k, es - cp * s


@kernel
def _condense(sweep: Floats, kept: Floats, count: int, shear: complex) -> None:
    """The impedance at the layer's top, (F + E' (S - F) E'^T)^-1 - Z'."""
    for i in range(count):
        k, p, s, q = _get(sweep, _K, i).real, _get(kept, _P, i), _get(kept, _S, i), _get(kept, _Q, i)
        z11, z22 = shear * q * p, shear * q * s
        scale = 0.5 * _reciprocal(z11 * s)
        f11, f22 = scale * s, scale * p
        d11, d12, d22 = _get(kept, _S11, i) - f11, _get(kept, _S12, i), _get(kept, _S22, i) - f22
        e11, e12, e21, e22 = _upward(kept, i, k)
        left, right = e11 * d11 + e12 * d12, e11 * d12 + e12 * d22
        n22 = f22 + (e21 * d11 + e22 * d12) * e21 + (e21 * d12 + e22 * d22) * e22
        top11, top12, top22 = _inverse(f11 + left * e11 + right * e12, left * e21 + right * e22, n22)
        _put(sweep, _Z11, i, top11 - z11)
        _put(sweep, _Z12, i, top12 + shear * (2 - q) * k)
        _put(sweep, _Z22, i, top22 - z22)


@kernel
def _load_surface(sweep: Floats, count: int) -> None:
    """The displacements of the surface under a unit vertical traction."""
    for i in range(count):
        _, u, w = _inverse(_get(sweep, _Z11, i), _get(sweep, _Z12, i), _get(sweep, _Z22, i))
        _put(sweep, _U, i, u)
        _put(sweep, _W, i, w)
        _put(sweep, _SHEAR, i, 0j)
        _put(sweep, _NORMAL, i, 1 + 0j)


@kernel
def _thickness_derivative(sweep: Floats, count: int, shear: complex, gamma: float, ks2: complex) -> None:
    """The derivative by a layer's thickness, and the work done on its top."""
    flexibility = _reciprocal(shear)
    for i in range(count):
        k = _get(sweep, _K, i).real
        u, w, t, n = _get(sweep, _U, i), _get(sweep, _W, i), _get(sweep, _SHEAR, i), _get(sweep, _NORMAL, i)
        hamiltonian = (
            (t * w - (1 - 2 * gamma) * n * u) * (2 * k)
            - (t * t + gamma * n * n) * flexibility
            + shear * (u * u * (4 * (1 - gamma) * k * k) - ks2 * (u * u + w * w))
        )
        _put(sweep, _DERIVATIVES + BY_THICKNESS, i, -hamiltonian)
        _put(sweep, _WORK, i, u * t + w * n)


@kernel
def _descend(sweep: Floats, kept: Floats, count: int, shear: complex) -> None:
    """Take the field from a layer's top to its bottom, keeping the downgoing part of it at both."""
    for i in range(count):
        k, q = _get(sweep, _K, i).real, _get(kept, _Q, i)
        z11, z12, z22 = shear * q * _get(kept, _P, i), shear * (q - 2) * k, shear * q * _get(kept, _S, i)
        u, w = _get(sweep, _U, i), _get(sweep, _W, i)
        down_t = _get(sweep, _SHEAR, i) + z11 * u + z12 * w
        down_n = _get(sweep, _NORMAL, i) + z12 * u + z22 * w
        e11, e12, e21, e22 = _upward(kept, i, k)
        low_t, low_n = e11 * down_t + e21 * down_n, e12 * down_t + e22 * down_n
        s12 = _get(kept, _S12, i)
        u_b, w_b = _get(kept, _S11, i) * low_t + s12 * low_n, s12 * low_t + _get(kept, _S22, i) * low_n
        _put(sweep, _U, i, u_b)
        _put(sweep, _W, i, w_b)
        _put(sweep, _SHEAR, i, low_t - z11 * u_b - z12 * w_b)
        _put(sweep, _NORMAL, i, low_n - z12 * u_b - z22 * w_b)
        _put(sweep, _DOWN_T, i, down_t)
        _put(sweep, _DOWN_N, i, down_n)


@kernel
def _split_waves(sweep: Floats, kept: Floats, count: int, shear: complex) -> None:
    """The amplitudes, times ks^2, of the P and S waves that go down and come up in a layer just descended."""
    flexibility = _reciprocal(shear)
    for i in range(count):
        k, p, s, q = _get(sweep, _K, i).real, _get(kept, _P, i), _get(kept, _S, i), _get(kept, _Q, i)
        u, w, t, n = _get(sweep, _U, i), _get(sweep, _W, i), _get(sweep, _SHEAR, i), _get(sweep, _NORMAL, i)
        half_p, half_s = 0.5 * _reciprocal(p), 0.5 * _reciprocal(s)
        down_u = _get(sweep, _DOWN_T, i) * half_p * flexibility
        down_w = _get(sweep, _DOWN_N, i) * half_s * flexibility
        up_u = 0.5 * q * u - (t * flexibility + (q - 2) * k * w) * half_p
        up_w = (n * flexibility + (q - 2) * k * u) * half_s - 0.5 * q * w
        _put(sweep, _WAVES, i, k * down_u - s * down_w)
        _put(sweep, _WAVES + 1, i, k * down_w - p * down_u)
        _put(sweep, _WAVES + 2, i, k * up_u - s * up_w)
        _put(sweep, _WAVES + 3, i, k * up_w - p * up_u)
        _put(sweep, _WORK, i, _get(sweep, _WORK, i) - u * t - w * n)


@kernel
def _material_derivatives(
    sweep: Floats,
    kept: Floats,
    count: int,
    shear: complex,
    gamma: float,
    ks2: complex,
    per_ks2: complex,
    h: float,
) -> None:
    """The derivatives by density, Poisson's ratio and shear modulus, from the waves integrated over h."""
    by_poisson = -2 * shear * (1 - gamma) * (1 - gamma)
    for i in range(count):
        k, p, s = _get(sweep, _K, i).real, _get(kept, _P, i), _get(kept, _S, i)
        a, b = _get(sweep, _WAVES, i), _get(sweep, _WAVES + 1, i)
        c, d = _get(sweep, _WAVES + 2, i), _get(sweep, _WAVES + 3, i)
        half_p, half_s = 0.5 * _reciprocal(p), 0.5 * _reciprocal(s)
        ep, es = _get(kept, _EP, i), _get(kept, _ES, i)
        p_waves, p_cross = (a * a + c * c) * (1 - ep * ep) * half_p, a * c * ep * (2 * h)
        motion = (
            p_waves * (k * k + p * p)
            + (b * b + d * d) * (1 - es * es) * half_s * (k * k + s * s)
            + ((a * b + c * d) * (1 - ep * es) + (a * d + b * c) * (ep - es)) * (2 * k)
            + (gamma * p_cross - b * d * es * (2 * h)) * ks2
        )
        _put(sweep, _DERIVATIVES + BY_LOG_DENSITY, i, motion * (shear * per_ks2))
        _put(sweep, _DERIVATIVES + BY_POISSON, i, by_poisson * (p_waves + p_cross))
    for i in range(count):  # apart, since LLVM will not vectorise the two together
        inertia = _get(sweep, _DERIVATIVES + BY_LOG_DENSITY, i) * _feels_inertia(_get(sweep, _K, i).real, ks2)
        _put(sweep, _DERIVATIVES + BY_LOG_DENSITY, i, inertia)
        _put(sweep, _DERIVATIVES + BY_LOG_SHEAR, i, -_get(sweep, _WORK, i) - inertia)


@kernel
def surface_flexibility(
    table: Floats, dispersion: Complexes, omega: Complexes, wavenumbers: Floats, slots: NDArray[np.int64]
) -> Complexes:
    """The vertical surface displacement under a unit vertical traction, and its derivatives.

    Parameters
    ----------
    table : (layers, properties), see `model.layers`
    dispersion : (layers, frequencies)
        The complex modulus over the 30 Hz modulus.
    omega : (frequencies,), rad/s; zero is static
    wavenumbers : (wavenumbers,), 1/m, above zero
    slots : (layers, DERIVATIVES)
        For each of a layer's derivatives, the plane of the output to fill; 0 for none. Only an interface
        that slips has a derivative.

    Returns
    -------
    (planes, wavenumbers, frequencies), m/Pa. Plane 0 is the displacement, W(k).
    """
    layers, planes = len(table), 1
    for slot in slots.flat:
        planes = max(planes, int(slot) + 1)
    out = np.empty((planes, len(wavenumbers), len(omega)), dtype=np.complex128)
    sweep = np.empty(2 * _ROWS * _BLOCK)
    kept = np.empty((layers, 2 * (_S22 + 1) * _BLOCK))
    # A half-space returns no wave, and rock does not yield.
    for row in range(2 * _EP * _BLOCK, kept.shape[1]):
        kept[-1, row] = 0.0
    for start in range(0, len(wavenumbers), _BLOCK):
        count = min(_BLOCK, len(wavenumbers) - start)
        for i in range(count):
            sweep[i] = wavenumbers[start + i]
        for frequency in range(len(omega)):
            for layer in range(layers - 1, -1, -1):
                shear, gamma, ks2, per_ks2 = _material(
                    table[layer], dispersion[layer, frequency], omega[frequency]
                )
                thickness, own = table[layer, _THICKNESS], kept[layer]
                _begin_layer(sweep, own, count, gamma, ks2, per_ks2)
                if thickness > _DEEPER_THAN_ANY_LAYER:
                    _half_space(sweep, own, count, shear)
                    continue
                _cross_layer(sweep, own, count, gamma, ks2, per_ks2, thickness)
                if layer < layers - 1:
                    if table[layer, _INTERFACE] > 0:
                        _add_spring(sweep, count, table[layer, _INTERFACE])
                    _meet_ground(sweep, own, count, shear)
                _condense(sweep, own, count, shear)
            _load_surface(sweep, count)
            for i in range(count):
                out[0, start + i, frequency] = _get(sweep, _W, i)
            if planes == 1:
                continue
            for layer in range(layers):
                shear, gamma, ks2, per_ks2 = _material(
                    table[layer], dispersion[layer, frequency], omega[frequency]
                )
                thickness = min(table[layer, _THICKNESS], _DEEPER_THAN_ANY_LAYER)
                _thickness_derivative(sweep, count, shear, gamma, ks2)
                _descend(sweep, kept[layer], count, shear)
                _split_waves(sweep, kept[layer], count, shear)
                _material_derivatives(sweep, kept[layer], count, shear, gamma, ks2, per_ks2, thickness)
                if table[layer, _INTERFACE] > 0:
                    _cross_spring(sweep, count, table[layer, _INTERFACE])
                for kind in range(DERIVATIVES):
                    plane = slots[layer, kind]
                    if plane > 0:
                        for i in range(count):
                            out[plane, start + i, frequency] = _get(sweep, _DERIVATIVES + kind, i)
    return out
