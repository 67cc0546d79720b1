instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma']}
endif

subdir('vector')

foreach name : ['core', 'quadrature', 'series']
  py.extension_module(
    name,
    name + '.pyx',
    cpp_args: 'avx2' in instruction_sets ? ['-DRAYFIT_X86'] : [],
    install: true,
    subdir: 'rayfit/_kernels',
  )
  py.install_sources(name + '.pyi', subdir: 'rayfit/_kernels')
endforeach

py.install_sources('__init__.py', subdir: 'rayfit/_kernels')
