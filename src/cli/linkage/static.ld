/*
 * Puts the code that every `openshim run` goes through side by side. Left where it falls, it lies
 * on twice as many pages, and their faults are 5% of a short run. A name that is missing here, or
 * that no longer exists, costs a few microseconds and does no other harm.
 */
SECTIONS
{
  .text.start :
  {
    /* libc, before main() */
    *crt1.o(.text) *crtbeginS.o(.text)
    *libc.a:libc-start.o(.text) *libc.a:libc-tls.o(.text) *libc.a:libc_early_init.o(.text)
    *libc.a:init-*.o(.text) *libc.a:pthread_mutex_conf.o(.text) *libc.a:elision-conf.o(.text)
    *libc.a:ctype-info.o(.text) *libc.a:cxa_atexit.o(.text) *libc.a:*jmp.o(.text)
    *libc.a:getenv.o(.text) *libc.a:dl-debug.o(.text) *libc.a:dl-early_allocate.o(.text)
    *libc.a:dl-object.o(.text) *libc.a:dl-origin.o(.text) *libc.a:dl-setup_hash.o(.text)
    *libc.a:dl-support.o(.text) *libc.a:dl-tls*.o(.text) *libc.a:dl-tunables.o(.text)
    *libc.a:dl-find_object.o(.text) *libc.a:dl-reloc*.o(.text) *libc.a:dl-lookup.o(.text)
    *libc.a:dl-load.o(.text)

    /* What chooses each string function, and its choice on a recent processor */
    *libc.a:mem???.o(.text) *libc.a:mem????.o(.text) *libc.a:rawmemchr.o(.text)
    *libc.a:st????.o(.text) *libc.a:str????.o(.text) *libc.a:strchrnul.o(.text)
    *libc.a:strcasecmp.o(.text) *libc.a:strcasecmp_l.o(.text) *libc.a:strncase.o(.text)
    *libc.a:strncase_l.o(.text) *libc.a:wcs*len.o(.text) *libc.a:wcscpy.o(.text)
    *libc.a:wmem???.o(.text)
    *libc.a:mem*-avx512-unaligned-erms.o(.text*) *libc.a:str*chr*-evex.o(.text*)
    *libc.a:str*len-evex.o(.text*) *libc.a:strcmp-evex.o(.text*) *libc.a:strncmp-evex.o(.text*)
    *libc.a:str*-sse4.o(.text*)

    /* Memory, locks and system calls */
    *libc.a:malloc.o(.text) *libc.a:reallocarray.o(.text) *libc.a:*brk.o(.text)
    *libc.a:pthread_mutex_init.o(.text) *libc.a:pthread_mutex_lock.o(.text)
    *libc.a:pthread_mutex_unlock.o(.text) *libc.a:*sigaction.o(.text) *libc.a:wait*.o(.text)
    *libc.a:getcwd.o(.text) *libc.a:getp*id.o(.text) *libc.a:getpagesize.o(.text)
    *libc.a:getrandom.o(.text) *libc.a:getrlimit64.o(.text) *libc.a:fcntl*.o(.text)
    *libc.a:clone*.o(.text) *libc.a:close.o(.text) *libc.a:dup2.o(.text) *libc.a:isatty.o(.text)
    *libc.a:tcgetattr.o(.text) *libc.a:mprotect.o(.text) *libc.a:prctl.o(.text)
    *libc.a:setsid.o(.text) *libc.a:_exit.o(.text)

    /* The launcher */
    */cli/launch*.c.o(.text.*) */cli/collector.c.o(.text.*) */cli/main.c.o(.text.*)
    */cli/handover.c.o(.text.*) */cli/run.c.o(.text.*) */supervisor/filter.c.o(.text.*)
    *(.text.cli_parse .text.cli_need .text.cli_use_colour .text.records_directory)
    *(.text.feature_lacking_for_supervisor .text.probe_proc .text.poll_each_fd*)
    *(.text.proc_each_inherited_fd)

    /* The core */
    *:text.c.o(.text.*) *:scratch.c.o(.text.*) *:sys.c.o(.text.*) *:path.c.o(.text.*)
    *:run.c.o(.text.*) *:ticket.c.o(.text.*) *:exec_search.c.o(.text.*)
    *(.text.config_init .text.config_store .text.rule_default_level .text.options_parse_words)
    *(.text.namespace_build .text.namespace_root_is_guarded .text.exec_prepare .text.exec_arguments)
    *(.text.hot.call_plain_caller .text.call_enter_first_directory .text.hot.output_start)
    *(.text.output_leave_stderr .text.queue_receive .text.report_release_held .text.report_totals)
    *(.text.tally_of_run .text.next_site)
  }
}
INSERT BEFORE .text;
