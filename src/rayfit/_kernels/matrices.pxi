# Symmetric matrices of a few rows. A call to LAPACK would cost more than a whole pass over a small sample.

# The negated Hessian and the gradient in the coordinates that are free to move.
cdef struct Bowl:
    int size
    int index[MAX_PARAMETERS]
    double g[MAX_PARAMETERS]
    double a[MAX_PARAMETERS][MAX_PARAMETERS]


cdef inline void gather(Bowl* bowl, const Sum* f, int size, unsigned held) noexcept nogil:
    cdef int i, j, m = 0
    for i in range(size):
        if not held >> i & 1:
            bowl.index[m] = i
            bowl.g[m] = f.g[i]
            for j in range(m + 1):
                bowl.a[m][j] = -f.h[i * (i + 1) // 2 + bowl.index[j]]
            m += 1
    bowl.size = m


cdef inline bint factorise(Bowl* bowl, double least_pivot) noexcept nogil:
    """In place, into L D L' with 1 / D on the diagonal. False if a pivot is not above `least_pivot`."""
    cdef double[MAX_PARAMETERS] row
    cdef double pivot
    cdef int i, j, m
    for i in range(bowl.size):
        pivot = bowl.a[i][i]
        for j in range(i):
            row[j] = bowl.a[i][j]
            for m in range(j):
                row[j] -= row[m] * bowl.a[j][m]
            bowl.a[i][j] = row[j] * bowl.a[j][j]
            pivot -= row[j] * bowl.a[i][j]
        if not pivot > least_pivot:
            return False
        bowl.a[i][i] = 1.0 / pivot
    return True


cdef inline void substitute(const Bowl* factors, const double* right, double* x) noexcept nogil:
    cdef int i, j
    for i in range(factors.size):
        x[i] = right[i]
        for j in range(i):
            x[i] -= factors.a[i][j] * x[j]
    for i in reversed(range(factors.size)):
        x[i] *= factors.a[i][i]
        for j in range(i + 1, factors.size):
            x[i] -= factors.a[j][i] * x[j]


cdef void diagonalise(Bowl* bowl, double[MAX_PARAMETERS][MAX_PARAMETERS] vectors) noexcept nogil:
    """Jacobi's method: eigenvalues on the diagonal, eigenvectors in the rows of `vectors`.

    It finds small eigenvalues accurately beside large ones, which is what tells a ridge from a maximum.
    """
    cdef int i, j, m, n = bowl.size
    cdef double off, gap, radius, length, t, c, s, x, y
    cdef bint rotated = True
    for i in range(n):
        for j in range(i + 1):
            bowl.a[j][i] = bowl.a[i][j]
            vectors[i][j] = vectors[j][i] = i == j
    for _ in range(12):
        if not rotated:
            break
        rotated = False
        for i in range(1, n):
            for j in range(i):
                off = bowl.a[i][j]
                if not off * off > 1e-10 * fabs(bowl.a[i][i] * bowl.a[j][j]) + 1e-40:
                    continue
                rotated = True
                gap = 0.5 * (bowl.a[i][i] - bowl.a[j][j])
                radius = copysign(sqrt(gap * gap + off * off), gap)
                # Each rotation waits for the last, so the sine and cosine are not taken from the tangent.
                t, length = off / (gap + radius), copysign(sqrt(2.0 * radius * (gap + radius)), gap)
                c, s = (gap + radius) / length, off / length
                bowl.a[i][i] += t * off
                bowl.a[j][j] -= t * off
                bowl.a[i][j] = bowl.a[j][i] = 0.0
                for m in range(n):
                    x, y = vectors[j][m], vectors[i][m]
                    vectors[j][m], vectors[i][m] = c * x - s * y, s * x + c * y
                    if m != i and m != j:
                        x, y = bowl.a[j][m], bowl.a[i][m]
                        bowl.a[j][m] = bowl.a[m][j] = c * x - s * y
                        bowl.a[i][m] = bowl.a[m][i] = s * x + c * y
