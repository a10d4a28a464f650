"""Small dense linear algebra in lanes. Matrices are pointers to n * n rows, by row."""

from regimetest.kernels.jit import routine
from regimetest.kernels.lane_types import Lanes, Rows
from regimetest.kernels.lanes import compact, fabs, maximum, splat, sqrt, where


@routine
def fill(rows: Rows, count: int, value: float) -> None:
    """Set `count` rows to `value`."""
    compact()
    for i in range(count):
        rows[i] = splat(value)


@routine
def multiply(
    a: Rows,
    a_row: int,
    a_col: int,
    b: Rows,
    b_row: int,
    b_col: int,
    out: Rows,
    shape: tuple[int, int, int],
) -> None:
    """out = a @ b for shape (rows, inner, columns), given each factor's two strides."""
    compact()
    rows, inner, columns = shape
    for i in range(rows):
        for j in range(columns):
            total = splat(0.0)
            for k in range(inner):
                total += a[i * a_row + k * a_col] * b[k * b_row + j * b_col]
            out[i * columns + j] = total


@routine
def inverse_root(matrix: Rows, n: int, out: Rows) -> Lanes:
    """Set `out` to the inverse of the lower Cholesky factor, and return its determinant.

    Reads the lower triangle of `matrix`, and overwrites it.
    """
    compact()
    determinant = splat(1.0)
    for i in range(n):
        for j in range(i + 1):
            total = matrix[i * n + j]
            for k in range(j):
                total -= matrix[i * n + k] * matrix[j * n + k]
            if j < i:
                matrix[i * n + j] = total * out[j * n + j]
            else:
                out[i * n + i] = 1.0 / sqrt(total)
        determinant *= out[i * n + i]
        for j in range(i):
            total = splat(0.0)
            for k in range(j, i):
                total -= matrix[i * n + k] * out[k * n + j]
            out[i * n + j], out[j * n + i] = total * out[i * n + i], splat(0.0)
    return determinant


@routine
def excess_root(matrix: Rows, n: int, floor: float, margin: float, out: Rows) -> None:
    """R such that ``floor * I + R R'`` is `matrix` with its eigenvalues raised to floor + margin.

    Jacobi rotations, in a fixed number of sweeps, overwrite the symmetric `matrix`.
    """
    compact()
    for i in range(n):
        for j in range(n):
            out[i * n + j] = splat(1.0 if i == j else 0.0)
    for _ in range(1 if n <= 2 else 4 + n // 3):
        for i in range(n):
            for j in range(i):
                off, gap = matrix[i * n + j], 0.5 * (matrix[i * n + i] - matrix[j * n + j])
                tangent = off / maximum(fabs(gap) + sqrt(gap * gap + off * off), 1e-150)
                cosine = 1.0 / sqrt(1.0 + tangent * tangent)
                sine = where(gap < 0, -tangent, tangent) * cosine
                _rotate(matrix + i * n, matrix + j * n, 1, n, cosine, sine)
                _rotate(matrix + i, matrix + j, n, n, cosine, sine)
                _rotate(out + i, out + j, n, n, cosine, sine)
    for j in range(n):
        length = sqrt(maximum(matrix[j * n + j] - floor, margin))
        for i in range(n):
            out[i * n + j] *= length


@routine
def _rotate(a: Rows, b: Rows, stride: int, n: int, cosine: Lanes, sine: Lanes) -> None:
    compact()
    for k in range(n):
        x, y = a[k * stride], b[k * stride]
        a[k * stride], b[k * stride] = cosine * x + sine * y, cosine * y - sine * x
