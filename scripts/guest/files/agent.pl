#!/usr/bin/perl
# Runs in the guest, and answers the requests that arrive on its serial port. frames.mjs describes them.
# It is one process that never blocks on a command, and it forks only to start one.
use strict;
use warnings;
use Fcntl;
use List::Util qw(max min);
use POSIX ();
use Time::HiRes qw(clock_gettime CLOCK_MONOTONIC);

use constant { SYS_MLOCKALL => 151, SYS_PIDFD_OPEN => 434, MCL_CURRENT_AND_FUTURE => 3 };
use constant { CHUNK => 65536, OUTPUT_LIMIT => 8 * 1024 * 1024 };

my $SCRIPTS = '/run/guest-agent';
my $ORDINARY_GROUP = '/sys/fs/cgroup/system.slice/guest-commands.service';
my $PROTECTED_GROUP = '/sys/fs/cgroup/guest-agent.service';

my ($received, $unsent) = ('', '');
my %commands;    # By id, the commands that have not ended.
my %pipes;       # By descriptor, the pipes that are still open. A daemon can hold one after its command has ended.

sub now { clock_gettime(CLOCK_MONOTONIC) }

sub answer {
  my ($id, $body, @words) = @_;
  $unsent .= join(' ', $id, length $body, @words) . "\n" . $body;
}

sub write_file {
  my ($path, $content, $how) = @_;
  open my $file, $how // '>', $path or die "cannot write $path: $!\n";
  print {$file} $content and close $file or die "cannot write $path: $!\n";
}

# This runs in the child. Each command has a control group, so that all that it starts can be killed at once.
sub become_command {
  my ($group, $script, $protected, $user, $stdout, $stderr) = @_;
  open STDOUT, '>&', $stdout;
  open STDERR, '>&', $stderr;
  write_file("$group/cgroup.procs", $$);
  unless ($protected) {
    write_file('/proc/self/oom_score_adj', 0);
    setpriority 0, 0, 0;
  }
  POSIX::setsid();
  $SIG{PIPE} = 'DEFAULT';    # systemd starts a service with this signal ignored.
  chdir '/root';
  %ENV = (PATH => $ENV{PATH}, HOME => '/root', USER => 'root', LOGNAME => 'root', LANG => 'C.UTF-8');
  # The script is in a file so that its text is in no command line, where pgrep or a rule would match it.
  exec($user eq 'root' ? () : ('ssh', "$user\@localhost"), 'bash', '-e', $script) or die "cannot start: $!\n";
}

sub start_command {
  my ($id, $text, $milliseconds, $protected, $user) = @_;
  my $group = ($protected ? $PROTECTED_GROUP : $ORDINARY_GROUP) . "/command-$id";
  write_file("$SCRIPTS/$id", $text);
  mkdir $group or die "cannot make $group: $!\n";
  pipe my $stdout, my $child_stdout or die "cannot make a pipe: $!\n";
  pipe my $stderr, my $child_stderr or die "cannot make a pipe: $!\n";
  my $pid = fork // die "cannot fork: $!\n";
  if ($pid == 0) {
    eval { become_command($group, "$SCRIPTS/$id", $protected, $user, $child_stdout, $child_stderr) };
    print STDERR $@;
    POSIX::_exit(127);
  }
  my $command = $commands{$id} = { pid => $pid, group => $group, deadline => now() + $milliseconds / 1000 };
  # This descriptor becomes readable when the process ends.
  $command->{pidfd} = syscall SYS_PIDFD_OPEN, 0 + $pid, 0;
  for my $handle ($stdout, $stderr) {
    fcntl $handle, F_SETFL, O_NONBLOCK;
    push @{ $command->{pipes} }, $pipes{ fileno $handle } = { handle => $handle, text => '' };
  }
}

# Returns whether there was anything to read. Output is dropped past the limit, and once its command has ended.
sub read_pipe {
  my ($pipe) = @_;
  return 0 unless $pipe->{handle};
  my $count = sysread $pipe->{handle}, my $chunk, CHUNK;
  return 0 unless defined $count;
  if ($count == 0) {
    delete $pipes{ fileno $pipe->{handle} };
    close delete $pipe->{handle};
  }
  $pipe->{text} .= $chunk if defined $pipe->{text} && length $pipe->{text} < OUTPUT_LIMIT;
  return $count;
}

sub kill_command {
  my ($command) = @_;
  delete $command->{deadline};
  # The first process may not have joined the group yet.
  kill 'KILL', $command->{pid};
  eval { write_file("$command->{group}/cgroup.kill", 1) };
}

sub finish_command {
  my ($id) = @_;
  my $command = delete $commands{$id};
  waitpid $command->{pid}, 0;
  my $status = $? & 127 ? 128 + ($? & 127) : $? >> 8;
  POSIX::close($command->{pidfd});
  # A pipe holds one chunk, so one more read gets all that the command wrote.
  my ($stdout, $stderr) = map { read_pipe($_); delete $_->{text} } @{ $command->{pipes} };
  unlink "$SCRIPTS/$id";
  rmdir $command->{group};    # This fails, as it should, if the command left a process behind.
  answer($id, $stdout . $stderr, $command->{deadline} ? 'ended' : 'killed', $status, length $stdout);
}

my %handlers = (
  run => \&start_command,
  cancel => sub { kill_command($commands{ $_[0] }) if $commands{ $_[0] } },
  read => sub {
    my ($id, $path) = @_;
    open my $file, '<', $path or die "cannot read $path: $!\n";
    my $content = do { local $/; <$file> } // die "cannot read $path: $!\n";
    answer($id, $content, 'done');
  },
  write => sub {
    my ($id, $body, $how, $mode) = @_;
    my ($path, $content) = split /\0/, $body, 2;
    mkdir substr $path, 0, $-[0] while $path =~ m{(?<=.)/}g;
    write_file($path, $content, $how eq 'append' ? '>>' : '>');
    chmod oct $mode, $path if defined $mode;
    answer($id, '', 'done');
  },
);

sub handle_requests {
  while ((my $end = index $received, "\n") >= 0) {
    my ($id, $length, $kind, @words) = split ' ', substr $received, 0, $end;
    return if length $received < $end + 1 + $length;
    my $body = substr substr($received, 0, $end + 1 + $length, ''), $end + 1;
    eval { $handlers{$kind}->($id, $body, @words); 1 } or answer($id, $@, 'error');
  }
}

# Its pages stay in memory, so it need not wait for the disk when memory runs out.
syscall(SYS_MLOCKALL, MCL_CURRENT_AND_FUTURE) == 0 or die "cannot lock memory: $!\n";
# The kernel adds the port a moment after its driver is loaded.
my $port;
select undef, undef, undef, 0.05 until sysopen $port, (glob '/dev/vport*p1')[0] // '', O_RDWR | O_NONBLOCK;
answer('agent', '', 'started');

while (1) {
  my ($readable, $writable) = ('', '');
  vec($readable, $_, 1) = 1 for fileno $port, keys %pipes, map { $_->{pidfd} } values %commands;
  vec($writable, fileno $port, 1) = length $unsent ? 1 : 0;
  my $deadline = min map { $_->{deadline} // () } values %commands;
  next if select($readable, $writable, undef, $deadline && max(0, $deadline - now())) < 0;

  read_pipe($pipes{$_}) for grep { vec $readable, $_, 1 } keys %pipes;
  finish_command($_) for grep { vec $readable, $commands{$_}{pidfd}, 1 } keys %commands;
  kill_command($_) for grep { $_->{deadline} && $_->{deadline} <= now() } values %commands;
  if (vec $readable, fileno $port, 1) {
    1 while sysread $port, $received, CHUNK, length $received;
    handle_requests();
  }
  substr $unsent, 0, syswrite($port, $unsent, CHUNK) // 0, '' if vec $writable, fileno $port, 1;
}
