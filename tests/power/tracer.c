/* Runs a program, and stops it before each system call that may change or sync a file.
 * It then prints one line, and goes on once it has read one byte:
 *
 *   call        any such call
 *   sync PATH   fsync or fdatasync; PATH leads to the open file
 *   all         sync or syncfs
 *
 * The kernel reports the calls, so no library can get around it. The reader looks at the disk to learn
 * what they did. A call that is wrongly listed as harmless is thus only merged with the next one. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* From Linux 5.3 on. Older C libraries have no names for these. */
enum { GET_CALL = 0x420e, AT_ENTRY = 1 };
struct call {
  uint8_t stage;
  uint32_t architecture;
  uint64_t instruction, stack, number, arguments[6];
};

static void fail(const char *what) {
  perror(what);
  exit(125);
}

static void report(pid_t thread) {
  struct call call;
  if (syscall(SYS_ptrace, (long)GET_CALL, (long)thread, sizeof call, &call) < 0 || call.stage != AT_ENTRY) return;
  switch (call.number) {
  case SYS_fsync:
  case SYS_fdatasync:
    printf("sync /proc/%d/fd/%d\n", (int)thread, (int)call.arguments[0]);
    break;
  case SYS_sync:
  case SYS_syncfs:
    puts("all");
    break;
  case SYS_openat:
    if (!(call.arguments[2] & (O_CREAT | O_TRUNC))) return;
    puts("call");
    break;
  case SYS_brk: case SYS_clock_nanosleep: case SYS_close: case SYS_fcntl: case SYS_fstat: case SYS_futex:
  case SYS_getdents64: case SYS_getcwd: case SYS_getpid: case SYS_lseek: case SYS_mmap: case SYS_mprotect:
  case SYS_munmap: case SYS_pread64: case SYS_read: case SYS_rt_sigaction: case SYS_rt_sigprocmask:
  case SYS_sched_yield: case SYS_statx:
#ifdef SYS_newfstatat
  case SYS_newfstatat:
#endif
#ifdef SYS_readlink
  case SYS_readlink:
#endif
    return;
  default:
    puts("call");
  }
  if (fflush(stdout) || getchar() == EOF) exit(125);
}

int main(int count, char **arguments) {
  int status;
  pid_t program = count > 1 ? fork() : -1;
  if (program < 0) fail("fork");
  if (program == 0) {
    dup2(open("/dev/null", O_RDONLY), 0);
    dup2(2, 1);
    if (ptrace(PTRACE_TRACEME, 0, 0, 0)) fail("ptrace");
    raise(SIGSTOP);
    execv(arguments[1], arguments + 1);
    fail(arguments[1]);
  }
  long options = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                 PTRACE_O_TRACEEXEC | PTRACE_O_EXITKILL;
  if (waitpid(program, &status, 0) < 0 || ptrace(PTRACE_SETOPTIONS, program, 0, options)) fail("ptrace");
  ptrace(PTRACE_SYSCALL, program, 0, 0);
  for (;;) {
    pid_t thread = waitpid(-1, &status, __WALL);
    if (thread < 0) fail("waitpid");
    if (!WIFSTOPPED(status)) {
      if (thread == program) return WIFEXITED(status) ? WEXITSTATUS(status) : 125;
      continue;
    }
    long signal = WSTOPSIG(status);
    if (signal == (SIGTRAP | 0x80)) report(thread);
    if ((signal & 0x7f) == SIGTRAP || signal == SIGSTOP) signal = 0;
    ptrace(PTRACE_SYSCALL, thread, 0, signal);
  }
}
