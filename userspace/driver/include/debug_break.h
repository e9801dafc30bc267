/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* In CS107 this stops a debugger, and does nothing without one. */
#define breakpoint() ((void)0)
