# Scheduling before register allocation interleaves the long dependency chains of exp and log.
scheduling = cpp.get_id() == 'gcc' ? ['-fschedule-insns', '-fsched-pressure'] : ['-ffp-contract=fast']
# Two observations at a time give that scheduler independent chains to interleave.
unrolling = cpp.get_id() != 'gcc' ? [] : [
  '-funroll-loops', '--param=max-unroll-times=2', '--param=max-unrolled-insns=1500',
  '--param=max-average-unrolled-insns=1500',
]
# GCC otherwise spends a fifth of the build on long searches among the jets' stores.
short_searches = cpp.get_id() == 'gcc' ? ['--param=sccvn-max-alias-queries-per-access=100'] : []

foreach name : ['walked', 'inlined']
  tuning = scheduling + short_searches + (name == 'inlined' ? unrolling : [])
  foreach instruction_set, flags : instruction_sets
    # The walk is bound by memory rather than arithmetic, and would take long to build once more.
    if name == 'walked' and instruction_set == 'avx512'
      continue
    endif
    module = name + '_' + instruction_set
    py.extension_module(
      module,
      fs.copyfile(name + '.pyx', module + '.pyx'),
      cython_args: ['-I', meson.current_source_dir()],
      # Otherwise GCC assumes that an intrinsic may throw, and leaves work on the parameters alone inside the loops.
      cpp_args: flags + ['-fno-exceptions'] + (sanitized ? [] : tuning),
      install: true,
      subdir: 'rayfit/_kernels/vector',
    )
  endforeach
endforeach

py.install_sources('__init__.py', subdir: 'rayfit/_kernels/vector')
