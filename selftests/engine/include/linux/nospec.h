/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_HOST_NOSPEC_H
#define HMM_HOST_NOSPEC_H

#define array_index_nospec(index, size) ((void)(size), (index))

#endif
