//! Sets the worker's priority. A Live note must be ready within 3 ms, a deadline that an ordinary
//! thread misses on a busy machine.

/// Controls a thread's priority. Use it only on the thread that created it.
pub struct Priority {
    thread: system::Thread,
    is_raised: bool,
    is_real_time: bool,
}

impl Priority {
    pub fn of_this_thread() -> Self {
        Self { thread: system::Thread::current(), is_raised: false, is_real_time: false }
    }

    /// Raises the priority to real time, or else to the highest that is allowed, or restores it.
    pub fn set_raised(&mut self, raised: bool) {
        match (std::mem::replace(&mut self.is_raised, raised), raised) {
            (false, true) => self.is_real_time = self.thread.raise(),
            (true, false) => self.thread.lower(),
            _ => {}
        }
    }

    /// Returns whether the system granted real-time priority at the last attempt.
    pub fn is_real_time(&self) -> bool {
        self.is_real_time
    }
}

/// Calls the kernel directly. RealtimeKit demands a limit on the whole process's real-time work, and
/// the kernel kills a host that exceeds it.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod system {
    use libc::{SCHED_FIFO, SCHED_FLAG_RESET_ON_FORK, SCHED_OTHER, c_int};

    /// The lowest real-time priority, so never above the host's audio threads.
    const REAL_TIME_PRIORITY: u32 = 1;
    const BEST_NICE: i32 = -20;
    /// Since Linux 6.12, a thread that asks for a short time slice runs sooner after it wakes.
    const SLICE_NANOS: u64 = 500_000;

    pub struct Thread {
        nice: i32,
    }

    impl Thread {
        pub fn current() -> Self {
            // SAFETY: the call takes no pointers. On Linux, 0 names the calling thread.
            Self { nice: unsafe { libc::getpriority(libc::PRIO_PROCESS, 0) } }
        }

        pub fn raise(&mut self) -> bool {
            let is_real_time = schedule(SCHED_FIFO, REAL_TIME_PRIORITY, self.nice, 0);
            if !is_real_time {
                (BEST_NICE..=self.nice).find(|nice| schedule(SCHED_OTHER, 0, *nice, SLICE_NANOS));
            }
            is_real_time
        }

        pub fn lower(&mut self) {
            schedule(SCHED_OTHER, 0, self.nice, 0);
        }
    }

    /// Returns whether the kernel accepted the policy. A slice of 0 selects the default.
    fn schedule(policy: c_int, priority: u32, nice: i32, slice_nanos: u64) -> bool {
        let attributes = libc::sched_attr {
            size: size_of::<libc::sched_attr>() as u32,
            sched_policy: policy as u32,
            sched_flags: SCHED_FLAG_RESET_ON_FORK as u64,
            sched_nice: nice,
            sched_priority: priority,
            sched_runtime: slice_nanos,
            sched_deadline: 0,
            sched_period: 0,
        };
        // SAFETY: the kernel only reads the struct, which states its own size.
        unsafe { libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0) == 0 }
    }
}

/// Uses the time-constraint policy on macOS, and the multimedia scheduler on Windows.
#[cfg(not(target_os = "linux"))]
mod system {
    use audio_thread_priority::{
        RtPriorityHandle, demote_current_thread_from_real_time, promote_current_thread_to_real_time,
    };

    /// The worker's period, one frame, in the form that the library takes.
    const PERIOD_SAMPLES: u32 = 480;
    const PERIOD_RATE: u32 = 48_000;

    pub struct Thread(Option<RtPriorityHandle>);

    impl Thread {
        pub fn current() -> Self {
            Self(None)
        }

        pub fn raise(&mut self) -> bool {
            self.0 = promote_current_thread_to_real_time(PERIOD_SAMPLES, PERIOD_RATE).ok();
            self.0.is_some()
        }

        pub fn lower(&mut self) {
            let _ = self.0.take().map(demote_current_thread_from_real_time);
            #[cfg(target_os = "macos")]
            restore_time_sharing();
        }
    }

    /// Ends real-time scheduling on macOS, where the library's demotion only sets the
    /// time-constraint policy again with its earlier values. The thread stays real-time until it
    /// gets another policy.
    #[cfg(target_os = "macos")]
    #[allow(unsafe_code)]
    fn restore_time_sharing() {
        let mut policy = libc::thread_extended_policy { timeshare: 1 };
        // SAFETY: the kernel only reads the struct, which has the size that the count states.
        unsafe {
            libc::thread_policy_set(
                libc::pthread_mach_thread_np(libc::pthread_self()),
                libc::THREAD_EXTENDED_POLICY as libc::thread_policy_flavor_t,
                (&raw mut policy).cast(),
                libc::THREAD_EXTENDED_POLICY_COUNT,
            );
        }
    }
}
