/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_CONFIG_H
#define HMM_CONFIG_H

#include <linux/types.h>

#include "hmm_ioctl.h"

/* NULL past the last. */
const struct hmm_preset *hmm_preset_get(u32 index);

/* Why no heap can follow @config, or NULL if one can. */
const char *hmm_config_fault(const struct hmm_config *config);

/* @config's layout and alignment must be valid. */
struct hmm_format hmm_config_format(const struct hmm_config *config);

#endif /* HMM_CONFIG_H */
