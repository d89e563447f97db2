#pragma once

#include "base/error.h"

/* Refuse a PCI device that is missing, that the kernel drives or that may not be opened. */
int pci_check(const char *address, struct error *err);
