/*
 * Warns of a veth's offloads. With them, Linux passes TCP and UDP between the two ends without a
 * checksum and in frames of up to 64 KB. The router would forward those as they are, so ping works
 * and nothing else does.
 */
#pragma once

/*
 * Warn if `name` is a veth whose own offloads are on. The far end's matter more, but it may be in
 * another namespace. So unless it has warned, this returns a socket that samples the frames which
 * arrive; otherwise -1.
 */
int offloads_watch(int ioctl_fd, const char *name, unsigned int index);

/* Read the samples. After a warning, `*fd` is closed and set to -1. */
void offloads_check_samples(int *fd, const char *name);
