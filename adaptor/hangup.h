/* Hangs up on a Live viewer. ParaView waits on its sockets with no time-out and with Python's lock
 * held, so only a signal handler or a thread of C can free it, by shutting the socket down. */
#ifndef BL_ADAPTOR_HANGUP_H
#define BL_ADAPTOR_HANGUP_H

/* Starts a timer for calls to "HOST:PORT", and returns a pipe to it, or -1. Writing '1' sets the
 * timer, '0' clears it, and closing the pipe ends it. When it runs out, it hangs up. */
int bl_hangup_start_timer(const char *address);

/* Safe in a signal handler. Does nothing until a timer has been started. */
void bl_hangup(void);

#endif
