#include "blackbox/process.h"

#include "base/number.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WAIT_MILLISECONDS = 50, MOST_POLLED = 1024 };

/* The caller's exit handlers, and its buffered output, belong to the parent alone. */
static void exit_at_once(int status, void *unused) {
    (void)unused;
    _exit(status);
}

static void drop_files(int socket) {
    dup2(socket, CHILD_SOCKET);
    fcntl(CHILD_SOCKET, F_SETFD, FD_CLOEXEC);
    const int nowhere = open("/dev/null", O_RDWR);
    for (int file = 0; file < CHILD_SOCKET; file++) dup2(nowhere, file);
#ifdef SYS_close_range
    if (syscall(SYS_close_range, CHILD_SOCKET + 1, ~0U, 0) == 0) return;
#endif
    const long end = sysconf(_SC_OPEN_MAX);
    for (int file = CHILD_SOCKET + 1; file < end && file < 1 << 16; file++) close(file);
}

static _Noreturn void be_child(pid_t parent, int socket, void (*work)(void *), void *argument) {
    /* In a group of its own, Ctrl-C reaches only the parent, which can then kill all that the child began. */
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent) _exit(0);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    sigset_t none;
    sigemptyset(&none);
    for (int number = 1; number < SIGRTMIN; number++) signal(number, SIG_DFL);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
    drop_files(socket);
    uselocale(c_locale());
    on_exit(exit_at_once, NULL);
    work(argument);
    _exit(0);
}

bool child_start(Child *child, void (*work)(void *), void *argument, Error *error) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail_errno(error, "cannot start a worker process");
    const pid_t parent = getpid(), pid = fork();
    if (pid == 0) be_child(parent, ends[1], work, argument);
    if (pid < 0) fail_errno(error, "cannot start a worker process");
    close(ends[1]);
    if (pid < 0) close(ends[0]);
    *child = pid < 0 ? (Child){0} : (Child){pid, ends[0]};
    return pid > 0;
}

void children_wait(const Child *children, int count) {
    struct pollfd sockets[MOST_POLLED];
    nfds_t polled = 0;
    for (int i = 0; i < count && polled < MOST_POLLED; i++) {
        if (children[i].pid) sockets[polled++] = (struct pollfd){.fd = children[i].socket};
    }
    /* A socket closes a moment before its process can be waited for. */
    if (poll(sockets, polled, WAIT_MILLISECONDS) > 0) usleep(100);
}

bool child_has_ended(Child *child, char how[ENDING_SIZE]) {
    /* It is not reaped yet, so that its number cannot pass to another process before its group is killed. */
    siginfo_t info = {0};
    const bool is_known = waitid(P_PID, (id_t)child->pid, &info, WEXITED | WNOHANG | WNOWAIT) == 0;
    if (is_known ? !info.si_pid : errno == EINTR) return false;
    if (!is_known) {
        /* A host that ignores SIGCHLD leaves no status. */
        snprintf(how, ENDING_SIZE, "ended");
        close(child->socket);
        *child = (Child){0};
        return true;
    }
    if (info.si_code == CLD_EXITED) {
        snprintf(how, ENDING_SIZE, "exited with status %d", info.si_status);
    } else {
        const char *name = sigabbrev_np(info.si_status);
        snprintf(how, ENDING_SIZE, "was killed by SIG%s", name ? name : "NAL");
    }
    child_kill(child);
    return true;
}

void child_pause(const Child *child, bool paused) {
    siginfo_t info;
    kill(child->pid, paused ? SIGSTOP : SIGCONT);
    while (paused && waitid(P_PID, (id_t)child->pid, &info, WSTOPPED | WEXITED | WNOWAIT) < 0 &&
           errno == EINTR)
        continue;
}

void child_kill(Child *child) {
    if (!child->pid) return;
    kill(-child->pid, SIGKILL);
    kill(child->pid, SIGKILL);
    while (waitpid(child->pid, NULL, 0) < 0 && errno == EINTR) continue;
    close(child->socket);
    *child = (Child){0};
}

/* The size lies before the memory. */
enum { HEADER = 64 };

void *shared_allocate(size_t size, Error *error) {
    size += HEADER;
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) {
        fail(error, SALVO_ERROR_SYSTEM, "out of memory");
        return NULL;
    }
    memcpy(memory, &size, sizeof size);
    return memory + HEADER;
}

void shared_release(void *memory) {
    size_t size = 0;
    if (!memory) return;
    memcpy(&size, (char *)memory - HEADER, sizeof size);
    munmap((char *)memory - HEADER, size);
}
