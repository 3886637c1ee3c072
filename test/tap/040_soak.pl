# Writers, aborts, VACUUM and compaction run at once, with readers on the primary and on a standby
# that compare every scan path with a sequential scan, and a server is killed at random. The table is
# tracked, and its trigger is now and then switched off. Some writers have so many subtransactions
# that snapshots overflow.
#
# SOAK_KILLS sets the length. SOAK_SEED fixes the statements and the kills, but not their timing.
use strict;
use warnings;

use Plwah;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes 'sleep';

my $kills = $ENV{SOAK_KILLS} // 8;
my $seed = $ENV{SOAK_SEED} // 1;
srand $seed;

my $primary = start_primary(
	'primary', "log_line_prefix = '%m [%p] %e '", 'deadlock_timeout = 20',
	'bgwriter_lru_maxpages = 100', 'max_wal_size = 128MB', 'max_connections = 40');
# Three keys of long_key() make a record that spans pending pages.
sql($primary, q{
	SELECT make_table(4000);
	DROP INDEX t_index;
	CREATE INDEX t_index ON t USING plwah (a, b, b, b) WITH (pending_limit = 64);
	ALTER TABLE t ADD PRIMARY KEY (id), ADD note int;
	CREATE TABLE aside ();
	SELECT plwah_track('t')});
my $standby = start_standby('standby', $primary, 'max_standby_streaming_delay = 200ms');

my $some_rows = 'id BETWEEN :first AND :first + :count';
my $upsert = q{
	INSERT INTO t SELECT n, nullif((n * :value) % 11, 10), 'k' || (n + :value) % 300
	FROM generate_series(:first::int, :first::int + :count) n
	ON CONFLICT (id) DO UPDATE SET a = excluded.a, b = excluded.b;};

# Each script with its weight.
my @writes = (
	[ 10, $upsert ],
	[ 6, "UPDATE t SET a = :value % 10 WHERE $some_rows;" ],
	[ 3, "UPDATE t SET note = :value WHERE $some_rows;" ],
	[ 4, "DELETE FROM t WHERE $some_rows;" ],
	[ 1, 'UPDATE t SET b = long_key(:value) WHERE id = :first;' ],
	[ 3, "BEGIN;\n$upsert\nROLLBACK;" ],
	[ 2, "BEGIN;\nSAVEPOINT s;\nDELETE FROM t WHERE $some_rows;\nROLLBACK TO s;\n$upsert\nEND;" ]);

# A transaction that nests this many savepoints and stays open for a while, changes some rows under
# further savepoints, and may roll back. It takes its lock on the table late, and each client has rows
# of its own, so that many such transactions can be open at once.
sub with_savepoints
{
	my ($depth) = @_;
	my @changes = map {
		my $id = "6000 + :client_id * 10 + $_";
		"SAVEPOINT change$_; DELETE FROM t WHERE id = $id; INSERT INTO t VALUES ($id, :value % 10, 'k');"
	} 1 .. 2;
	# A write gives an id to each savepoint around it.
	return join "\n", 'BEGIN' . ' \; SAVEPOINT s' x $depth . ' \; INSERT INTO aside DEFAULT VALUES;',
	  '\sleep 50 ms', @changes,
	  '\if :value < 60', 'ROLLBACK TO change2;', '\endif',
	  '\if :count < 30', 'ROLLBACK;', '\else', 'COMMIT;', '\endif';
}

# A snapshot overflows while any transaction has more than 64 subtransactions.
my @nested_writes =
  ([ 8, with_savepoints(1) ], [ 3, with_savepoints(5) ], [ 1, with_savepoints(63) ], [ 3, with_savepoints(70) ]);
my @maintenance = (
	[ 4, "VACUUM t;\n\\sleep 20 ms" ],
	[ 2, "SELECT plwah_flush('t_index');\n\\sleep 20 ms" ],
	[ 1, "SELECT plwah_compact('t_index');\n\\sleep 20 ms" ],
	[ 1, "\\if :value < 60\nALTER TABLE t DISABLE TRIGGER USER;\n\\sleep 20 ms\n\\endif\nSELECT plwah_track('t');" ]);
my @reads = map {
	my $path = $_;
	map { [ 1, "DO \$\$ BEGIN RAISE LOG 'compared $path: %', check_path('$path', $_); END \$\$;" ] }
	  "'a = ' || :value % 10", "'a IS NOT NULL'", "'a <> 1 AND b < ''k:value'''"
} @SCAN_PATHS;
push @reads, [ 1, q{DO $$ BEGIN RAISE LOG 'in force: %', (SELECT in_force FROM plwah_tracking('t')); END $$;} ];

my @points = qw(pending-page-linked write-page publish seal-written seal-published merge-written
  merge-published vacuum-pending-marked vacuum-written vacuum-published vacuum-marked mark
  settle-judged ledger-written ledger-published settled-at-commit);

my $script_dir = PostgreSQL::Test::Utils::tempdir;
my $script_count = 0;

# The arguments that give pgbench these scripts.
sub script_files
{
	return map {
		my $file = "$script_dir/" . ++$script_count;
		append_to_file($file,
			    "\\set first random(1, 5000)\n\\set count random(0, 300)\n"
			  . "\\set value random(1, 299)\n$_->[1]\n");
		"--file=$file\@$_->[0]"
	} @_;
}

my @groups = (
	[ $primary, '--client=2', script_files(@writes) ],
	[ $primary, '--client=10', script_files(@nested_writes) ],
	[ $primary, '--client=2', script_files(@maintenance) ],
	[ $primary, '--client=1', script_files(@reads) ],
	[ $standby, '--client=1', script_files(@reads) ]);

sub start_clients
{
	my ($node, @arguments) = @{ +shift };
	return IPC::Run::start(
		[
			qw(pgbench --no-vacuum --time=600), '--random-seed=' . int(rand 2**31),
			@arguments, $node->connstr('postgres') . ' application_name=soak'
		],
		'>', '/dev/null', '2>&1');
}

# The postmaster answers the death of one process by ending all others and running recovery.
sub kill_process
{
	my ($node, $type) = @_;
	my $offset = -s $node->logfile;
	# On the standby, a conflict with recovery can end this query too.
	my $pid;
	for (1 .. 20)
	{
		$node->psql('postgres', "SELECT pid FROM pg_stat_activity WHERE backend_type = '$type'",
			stdout => \$pid, stderr => \my $ignored) == 0 and last;
	}
	$pid and kill 'KILL', $pid or die "cannot kill the $type";
	wait_for_log($node, qr/ready to accept (read-only )?connections/, $offset);
}

sub stop_at_once
{
	my ($node) = @_;
	$node->stop('immediate');
	$node->start;
}

sub crash_at_some_point
{
	my $point = $points[ rand @points ];
	crash_at(
		$primary, $point,
		q{
		SELECT plwah_track('t');
		INSERT INTO t SELECT -n, 1, 'k' FROM generate_series(1, 500) n ON CONFLICT DO NOTHING;
		SELECT plwah_flush('t_index');
		DELETE FROM t WHERE id < 0;
		VACUUM (INDEX_CLEANUP ON) t;
		SELECT plwah_compact('t_index');} x 100);
}

my @killers = (
	[ 'SIGKILL on the primary', sub { kill_process($primary, 'checkpointer') } ],
	[ 'immediate stop of the primary', sub { stop_at_once($primary) } ],
	[ 'crash at a test point', \&crash_at_some_point ],
	[ 'SIGKILL on the standby', sub { kill_process($standby, 'checkpointer') } ]);

my $index = sql($primary, "SELECT 't_index'::regclass::oid");
my %tally;
my %log_read = map { $_->name => 0 } $primary, $standby;

# Returns the faults in what a server has logged since the last call, and counts the comparisons.
sub read_log
{
	my ($node) = @_;
	my $log = slurp_file($node->logfile, $log_read{ $node->name });
	$log_read{ $node->name } += length $log;
	$tally{ "comparisons, " . $node->name . ", $_" }++ for $log =~ /LOG:  compared (\w+): \d/g;
	$tally{ "in force, " . $node->name . ", $_" }++ for $log =~ /LOG:  in force: (\w)/g;
	# Conflicts with recovery, the kills themselves and deadlocks are expected, but no deadlock may
	# involve a lock on the index.
	my @faults =
	  grep { !/ (40001|40P01|57P0\d|08\w\w\w) |WAL stream|primary server/ }
	  $log =~ /^(.* (?:ERROR|FATAL|PANIC|XX002 WARNING):  .*)$/mg;
	return @faults, $log =~ /(terminated by signal (?!9:).*|waits for .* of relation $index .*)/g;
}

for my $round (1 .. $kills)
{
	my $feedback = $round % 2 ? 'off' : 'on';
	sql($standby, "ALTER SYSTEM SET hot_standby_feedback = $feedback; SELECT pg_reload_conf()");
	my $commits = sql($primary, 'SELECT count(*) FROM aside');
	my @clients = map { start_clients($_) } @groups;
	# On a busy machine, connecting so many clients could take the whole round.
	wait_until($primary, "(SELECT count(*) FROM aside) > $commits");
	sleep 0.2 + rand 0.6;
	my ($how, $killer) = @{ $killers[ rand @killers ] };
	$killer->();
	$tally{"kills, $how"}++;
	$_->kill_kill for @clients;
	wait_until($primary,
		"NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = 'soak')");

	my $rows = sql($primary, 'SELECT count(*) FROM t');
	my $right = index_is_right($primary, $rows, "kill $round, $how: the primary");
	catch_up($standby, $primary);
	$right &= index_is_right($standby, $rows, 'the standby');
	$right &= is(join("\n", map { read_log($_) } $primary, $standby), '', 'no fault in the logs');
	last unless $right;
	sql($standby, 'CHECKPOINT');
}

for my $node ($primary, $standby)
{
	ok($tally{ 'comparisons, ' . $node->name . ", $_" }, $node->name . " compared path $_")
	  for @SCAN_PATHS;
	ok($tally{ 'in force, ' . $node->name . ', t' }, 'tracking was in force on the ' . $node->name);
}
note "seed $seed";
note "$_: $tally{$_}" for sort keys %tally;
note 'segments, rows, dead rows, pages: ', stat_of($primary, 'segments, rows, dead_rows, pages');

done_testing();
