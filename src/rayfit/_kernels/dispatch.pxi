# Chooses the instruction set, once, at import.

from cpython.pycapsule cimport PyCapsule_GetPointer

import importlib
import os

cdef extern from *:
    """
    static int rf_has_avx2() {
    #ifdef RAYFIT_AVX2
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    #else
        return 0;
    #endif
    }
    """
    bint rf_has_avx2()

INSTRUCTION_SETS = ("baseline", "avx2") if rf_has_avx2() else ("baseline",)
INSTRUCTION_SET = os.environ.get("RAYFIT_SIMD") or INSTRUCTION_SETS[len(INSTRUCTION_SETS) - 1]
if INSTRUCTION_SET not in INSTRUCTION_SETS:
    raise ImportError(f"RAYFIT_SIMD is {INSTRUCTION_SET!r}; this machine can run {' or '.join(INSTRUCTION_SETS)}")


cdef void* loops_of(str module, const char* name) except NULL:
    return PyCapsule_GetPointer(importlib.import_module(f"rayfit._kernels.vector.{module}_{INSTRUCTION_SET}").loops, name)


cdef const WalkLoops* walked = <WalkLoops*>loops_of("walked", "rayfit.WalkLoops")
cdef const InlinedLoops* inlined = <InlinedLoops*>loops_of("inlined", "rayfit.InlinedLoops")

ELEMENTARY = ("exp", "expm1", "log", "log1p", "log1p_deficit", "exprel", "sine_ratio", "asin_ratio")


def elementary(str name, const double[::1] x):
    """One of the kernels' own vector functions."""
    result = np.empty(x.shape[0])
    cdef double[::1] out = result
    if x.shape[0]:
        walked.elementary(ELEMENTARY.index(name), &x[0], &out[0], x.shape[0])
    return result
