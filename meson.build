project(
  'rayfit',
  'cpp', 'cython',
  version: '0.1.0',
  meson_version: '>=1.2.0',
  default_options: ['buildtype=release', 'cpp_std=c++17', 'cython_language=cpp'],
)

fs = import('fs')
py = import('python').find_installation(pure: false)
cpp = meson.get_compiler('cpp')
if cpp.get_argument_syntax() != 'gcc'
  error('The kernels use vector extensions, so they need GCC or Clang.')
endif

add_project_arguments(
  '-3', '-I', meson.project_source_root() / 'src',
  '-Xboundscheck=False,wraparound=False,cdivision=True,initializedcheck=False,freethreading_compatible=True',
  language: 'cython',
)
# The stages are fast only when wholly inlined. Under a sanitizer that would take an hour to compile.
sanitized = get_option('b_sanitize') != 'none'
inline = sanitized ? 'inline' : 'inline __attribute__((always_inline))'
add_project_arguments(
  '-fno-math-errno', '-fno-trapping-math', '-DCYTHON_INLINE=' + inline, '-DRF_INLINE=' + inline,
  cpp.get_supported_arguments('-Wno-psabi', '-Wno-maybe-uninitialized', '-Wno-uninitialized', '-Wno-unused-function'),
  language: 'cpp',
)

subdir('src/rayfit/_kernels')

install_subdir(
  'src/rayfit',
  install_dir: py.get_install_dir(),
  exclude_directories: ['_kernels'],
  install_tag: 'python-runtime',
)
