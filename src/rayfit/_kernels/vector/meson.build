# Scheduling before register allocation interleaves the long dependency chains of exp and log.
scheduling = cpp.get_id() == 'gcc' ? ['-fschedule-insns', '-fsched-pressure'] : ['-ffp-contract=fast']

foreach name : ['walked', 'inlined']
  foreach instruction_set, flags : instruction_sets
    module = name + '_' + instruction_set
    py.extension_module(
      module,
      fs.copyfile(name + '.pyx', module + '.pyx'),
      cython_args: ['-I', meson.current_source_dir()],
      cpp_args: flags + scheduling,
      install: true,
      subdir: 'rayfit/_kernels/vector',
    )
  endforeach
endforeach

py.install_sources('__init__.py', subdir: 'rayfit/_kernels/vector')
