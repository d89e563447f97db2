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
libcrypto = dependency('libcrypto', include_type: 'system')
libseccomp = dependency('libseccomp', include_type: 'system')
zlib = dependency('zlib', include_type: 'system')
libm = cc.find_library('m')
threads = dependency('threads')
cmocka = dependency('cmocka', required: get_option('tests'))
lib_headers = declare_dependency(include_directories: include_directories('lib'))

# From the bottom up: a folder may use only those before it.
folders = [
  'base', 'net', 'json', 'capfile', 'rpc',
  'snapshot',
  'rib/model', 'rib/placement', 'rib/plan', 'rib/compiler', 'rib/explain', 'rib/predict',
  'device/memif', 'device',
  'dataplane/classify', 'dataplane/marking', 'dataplane/datapath', 'dataplane/shaper',
  'dataplane/worker',
  'daemon/commit', 'daemon/state',
  'daemon/bfd', 'daemon/slowpath', 'daemon/api/methods', 'daemon/api', 'daemon/replay', 'daemon',
  'cli',
  'feed',
  'gen',
  'exporter',
]
foreach folder : folders
  subdir('lib' / folder)
endforeach

programs = {}
foreach name, folder : {'elsrd': 'daemon', 'elsrctl': 'cli', 'elsr-feed': 'feed', 'elsr-gen': 'gen',
                        'elsr-exporter': 'exporter'}
  programs += {name: executable(name, 'app' / name / 'main.c',
    dependencies: get_variable(folder + '_dep'), install: true)}
endforeach

subdir('packaging')

kinds = cmocka.found() ? ['unit', 'bench'] : []
if get_option('fuzz')
  kinds += 'fuzz'
endif
test_include = include_directories('tests')
subdir('tests/rig')
foreach kind : kinds
  foreach folder : folders
    if fs.exists('tests' / kind / folder / 'meson.build')
      subdir('tests' / kind / folder)
    endif
  endforeach
endforeach
