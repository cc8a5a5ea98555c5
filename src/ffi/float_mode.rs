//! A thread's floating-point environment: traps, rounding, flush-to-zero and sticky flags.
//!
//! `FloatMode::OURS` is the default, which Rust assumes: no traps, rounding to nearest, no flushing. The
//! registers are used directly because `fegetenv` and `fesetenv` cost ten times as much.

pub(super) use arch::FloatMode;

#[cfg(target_arch = "x86_64")]
mod arch {
    use std::arch::asm;

    const SSE_MASKS: u32 = 0x1f80;
    const X87_MASKS: u16 = 0x3f;
    const X87_DEFAULT: u16 = 0x37f;

    /// The exception flags of the x87 status word, with their summary and the stack fault.
    const X87_FLAGS: u16 = 0xff;

    /// Rust does not use the x87 unit, but BLAS and the C library may, and hosts trap on both.
    #[derive(Clone, Copy)]
    pub(in crate::ffi) struct FloatMode {
        sse: u32,
        x87_control: u16,
        x87_flags: u16,
    }

    impl FloatMode {
        pub(in crate::ffi) const OURS: Self = FloatMode {
            sse: SSE_MASKS,
            x87_control: X87_DEFAULT,
            x87_flags: 0,
        };

        #[inline]
        pub(in crate::ffi) fn current() -> Self {
            let mut sse = 0_u32;
            // SAFETY: stores four bytes to a local.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut sse, options(nostack)) };
            let (x87_control, x87_flags) = x87_words();
            FloatMode {
                sse,
                x87_control,
                x87_flags,
            }
        }

        pub(in crate::ffi) fn without_traps(self) -> Self {
            FloatMode {
                sse: self.sse | SSE_MASKS,
                x87_control: self.x87_control | X87_MASKS,
                ..self
            }
        }

        #[inline]
        pub(in crate::ffi) fn apply(self) {
            // SAFETY: the value came from this register, or is a valid constant.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.sse, options(nostack)) };
            let (control, flags) = x87_words();
            if flags != self.x87_flags {
                self.load_x87_environment();
            } else if control != self.x87_control {
                // SAFETY: as above.
                unsafe {
                    asm!("fldcw [{}]", in(reg) &raw const self.x87_control, options(nostack))
                };
            }
        }

        /// The flags can be set only together with the whole environment, which is slow.
        #[cold]
        fn load_x87_environment(self) {
            let mut words = [0_u16; 14];
            // SAFETY: the environment is 28 bytes, and only its control and flag bits change.
            unsafe {
                asm!("fnstenv [{}]", in(reg) words.as_mut_ptr(), options(nostack));
                words[0] = self.x87_control;
                words[2] = words[2] & !X87_FLAGS | self.x87_flags;
                asm!("fldenv [{}]", in(reg) words.as_ptr(), options(nostack));
            }
        }
    }

    #[inline]
    fn x87_words() -> (u16, u16) {
        let mut control = 0_u16;
        let status: u16;
        // SAFETY: stores two bytes to a local and two to a declared register.
        unsafe {
            asm!("fnstcw [{}]", "fnstsw ax", in(reg) &raw mut control, out("ax") status, options(nostack))
        };
        (control, status & X87_FLAGS)
    }
}

#[cfg(target_arch = "aarch64")]
mod arch {
    use std::arch::asm;

    const TRAPS: u64 = 0x9f00;

    #[derive(Clone, Copy)]
    pub(in crate::ffi) struct FloatMode {
        control: u64,
        flags: u64,
    }

    impl FloatMode {
        pub(in crate::ffi) const OURS: Self = FloatMode {
            control: 0,
            flags: 0,
        };

        #[inline]
        pub(in crate::ffi) fn current() -> Self {
            let (control, flags);
            // SAFETY: reads two registers.
            unsafe {
                asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) flags, options(nostack))
            };
            FloatMode { control, flags }
        }

        pub(in crate::ffi) fn without_traps(self) -> Self {
            FloatMode {
                control: self.control & !TRAPS,
                ..self
            }
        }

        #[inline]
        pub(in crate::ffi) fn apply(self) {
            // SAFETY: the values came from these registers, or are valid constants.
            unsafe {
                asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) self.control, in(reg) self.flags, options(nostack))
            };
        }
    }
}

/// Elsewhere the library runs in the host's mode.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod arch {
    #[derive(Clone, Copy)]
    pub(in crate::ffi) struct FloatMode;

    impl FloatMode {
        pub(in crate::ffi) const OURS: Self = FloatMode;

        pub(in crate::ffi) fn current() -> Self {
            FloatMode
        }

        pub(in crate::ffi) fn without_traps(self) -> Self {
            self
        }

        pub(in crate::ffi) fn apply(self) {}
    }
}
