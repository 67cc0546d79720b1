# Chooses the instruction set, once, at import.

from cpython.pycapsule cimport PyCapsule_GetPointer

import importlib
import os

cdef extern from *:
    """
    static int rf_instruction_sets() {
    #ifdef RAYFIT_X86
        if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
            return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") ? 3 : 2;
    #endif
        return 1;
    }
    """
    int rf_instruction_sets()

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")[:rf_instruction_sets()]
INSTRUCTION_SET = os.environ.get("RAYFIT_SIMD") or INSTRUCTION_SETS[len(INSTRUCTION_SETS) - 1]
if INSTRUCTION_SET not in INSTRUCTION_SETS:
    raise ImportError(f"RAYFIT_SIMD is {INSTRUCTION_SET!r}; this machine can run {' or '.join(INSTRUCTION_SETS)}")


cdef void* loops_of(str module, const char* label) except NULL:
    name = f"{module}_{INSTRUCTION_SET}".replace("walked_avx512", "walked_avx2")
    return PyCapsule_GetPointer(importlib.import_module(f"rayfit._kernels.vector.{name}").loops, label)


cdef const WalkLoops* walked = <WalkLoops*>loops_of("walked", "rayfit.WalkLoops")
cdef const InlinedLoops* inlined = <InlinedLoops*>loops_of("inlined", "rayfit.InlinedLoops")

ELEMENTARY = ("exp", "expm1", "log", "log1p", "log1p_deficit", "exprel", "sine_ratio", "asin_ratio")


def elementary(str name, const double[::1] x, bint lean=False):
    """One of the kernels' own vector functions; with `lean`, its shorter form in the inlined loops."""
    result = np.empty(x.shape[0])
    cdef double[::1] out = result
    if x.shape[0]:
        (inlined.elementary if lean else walked.elementary)(ELEMENTARY.index(name), &x[0], &out[0], x.shape[0])
    return result
