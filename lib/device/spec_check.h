/* Finds what could never work in a port's `device`, without DPDK and without the machine. */
#pragma once

#include "base/error.h"

enum spec_verdict {
	SPEC_SOUND,
	SPEC_DOUBTFUL, /* it works only with an EAL option or a driver that is not known here */
	SPEC_WRONG,
};

/* `frame_size` is the port's longest frame. Unless the spec is sound, `err` says why. */
enum spec_verdict spec_check(const char *spec, unsigned int frame_size, struct error *err);
