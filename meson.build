project('elsr', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2', 'werror=true'],
)

cc = meson.get_compiler('c')
fs = import('fs')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DALLOW_EXPERIMENTAL_API',
  '-DELSR_VERSION="@0@"'.format(meson.project_version()),
  # Packet headers are read through several types.
  '-fno-strict-aliasing',
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wundef',
  language: 'c',
)
if get_option('b_sanitize') != 'none'
  # gcc takes UBSan's own test for a null format as a sign that the format may be null.
  add_project_arguments(cc.get_supported_arguments('-Wno-format-truncation'), language: 'c')
endif
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
cjson = dependency('libcjson', include_type: 'system')
libbsd = dependency('libbsd')
libpcap = dependency('libpcap', include_type: 'system')
libm = cc.find_library('m')
threads = dependency('threads')
cmocka = dependency('cmocka', required: get_option('tests'))
lib_include = include_directories('lib')

# From the bottom up: a folder may use only those before it.
jobs = [
  'base', 'mpls', 'json', 'capture', 'client',
  'model', 'placement', 'plan', 'tables', 'compiler',
  'classify', 'marking', 'datapath', 'shaper', 'memif', 'port', 'worker', 'router', 'slowpath',
  'control', 'daemon', 'ctl', 'feed', 'gen',
]
foreach job : jobs
  subdir('lib' / job)
endforeach

programs = {}
foreach name, job : {'elsrd': 'daemon', 'elsrctl': 'ctl', 'elsr-feed': 'feed', 'elsr-gen': 'gen'}
  programs += {name: executable(name, 'app' / name / 'main.c',
    dependencies: get_variable(job + '_dep'), install: true)}
endforeach

subdir('packaging')

kinds = cmocka.found() ? ['unit', 'bench'] : []
if get_option('fuzz')
  kinds += 'fuzz'
endif
test_include = include_directories('tests')
subdir('tests/rig')
foreach kind : kinds
  foreach job : jobs
    if fs.exists('tests' / kind / job / 'meson.build')
      subdir('tests' / kind / job)
    endif
  endforeach
endforeach
