predict_uses = [plan_dep, libm]
predict_lib = static_library('predict',
  'demands.c',
  'itinerary.c',
  'map_layout.c',
  'network.c',
  'picture.c',
  'predict.c',
  dependencies: predict_uses)
predict_dep = declare_dependency(link_with: predict_lib, dependencies: predict_uses)
