# Servers with workload.sql loaded, and sessions that are held at a test point.
package Plwah;

use strict;
use warnings;

use Exporter 'import';
use File::Basename;
use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes 'usleep';

our @EXPORT = qw(@SCAN_PATHS start_primary start_standby catch_up sql sql_error stat_of wait_until
  wait_for_log start_job finish_job pause_at run_to_next_pause resume crash_at index_is_right);

# The paths that check_path() knows.
our @SCAN_PATHS = qw(bitmap scan aggregate);

my $workload = dirname(__FILE__) . '/workload.sql';

sub start_primary
{
	my ($name, @settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);
	# Without checksums, damage that a test plants reaches the index's own checks.
	$node->init(
		allows_streaming => 1,
		extra => [ $node->pg_version >= 18 ? '--no-data-checksums' : () ]);
	$node->append_conf(
		'postgresql.conf', join "\n",
		'autovacuum = off',
		# VACUUM leaves the dead rows of a page that is pinned, as one is while it is written out.
		'bgwriter_lru_maxpages = 0',
		'checkpoint_timeout = 1h',
		'max_wal_size = 4GB',
		'log_statement = none',
		'max_connections = 20',
		'restart_after_crash = on',
		"session_preload_libraries = 'plwah'",
		'shared_buffers = 16MB',
		'wal_keep_size = 256MB',
		'wal_log_hints = off',
		'wal_retrieve_retry_interval = 20ms',
		@settings);
	$node->start;
	sql($node, "CREATE EXTENSION plwah;\n\\i '$workload'");
	return $node;
}

sub start_standby
{
	my ($name, $primary, @settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);
	$primary->backup($name);
	$node->init_from_backup($primary, $name, has_streaming => 1);
	$node->append_conf('postgresql.conf', join "\n", @settings);
	$node->start;
	return $node;
}

# Returns once the standby has replayed all that the primary has done.
sub catch_up
{
	my ($standby, $primary) = @_;
	# Only a commit that has an id and has written WAL flushes it.
	my $lsn = sql($primary, "SELECT pg_logical_emit_message(true, 'test', '')");
	wait_until($standby, "pg_last_wal_replay_lsn() >= '$lsn'");
}

# The last line that the statements print. An error ends the test.
sub sql
{
	my ($node, $statements) = @_;
	return (split /\n/, $node->safe_psql('postgres', $statements))[-1] // '';
}

# What the statements print on the standard error, with SQLSTATEs.
sub sql_error
{
	my ($node, $statements) = @_;
	return (finish_job(start_job($node, $statements)))[1];
}

# An expression over the columns of plwah_stats.
sub stat_of
{
	my ($node, $expression, $index) = @_;
	return sql($node, "SELECT $expression FROM plwah_stats('" . ($index // 't_index') . "')");
}

sub index_is_right
{
	my ($node, $rows, $name, $table) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my @output = finish_job(start_job($node, "SELECT check_index('" . ($table // 't') . "')"));
	return is(join('', @output), $rows, $name);
}

sub wait_until
{
	my ($node, $condition) = @_;
	sql($node, "CALL wait_until(\$wait\$$condition\$wait\$)");
}

sub wait_for_log
{
	my ($node, $pattern, $offset) = @_;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;
	until (slurp_file($node->logfile, $offset) =~ $pattern)
	{
		die "timed out waiting for $pattern in the log" if time > $deadline;
		usleep(10_000);
	}
}

# Runs the statements in a session of their own, up to the first error.
sub start_job
{
	my ($node, $statements) = @_;
	my $job = { node => $node, in => "$statements;\n", out => '', err => '' };
	$job->{process} = IPC::Run::start(
		[
			qw(psql -XAtq -v ON_ERROR_STOP=1 -v VERBOSITY=verbose -f - -d),
			$node->connstr('postgres')
		],
		\$job->{in}, \$job->{out}, \$job->{err},
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	$job->{process}->pump_nb while length $job->{in};
	return $job;
}

# Returns the job's output and its errors.
sub finish_job
{
	my ($job) = @_;
	$job->{process}->finish;
	return map { s/^\s+|\s+$//gr } @$job{qw(out err)};
}

# Returns a job once it waits at the point. One job of a server can be paused at a time.
sub pause_at
{
	my ($node, $point, $statements, $skip) = @_;
	my $gate = $node->background_psql('postgres');
	$gate->query_safe('SELECT pg_advisory_lock(1)');
	my $job = start_job($node, "CALL arm('$point', 'wait', " . ($skip // 0) . "); $statements");
	$job->{gate} = $gate;
	wait_until($node, 'EXISTS (TABLE paused)');
	$job->{pid} = sql($node, 'TABLE paused');
	return $job;
}

# Lets a paused job go on, and returns whether it came to the point again rather than to its end.
sub run_to_next_pause
{
	my ($job) = @_;
	# The lock is asked for before it is given up, or the job could pass the point twice.
	my $node = $job->{node};
	my $next = $node->background_psql('postgres');
	$next->query_until(qr/asking/, "\\echo asking\nSELECT pg_advisory_lock(1);\n");
	wait_until($node, '(SELECT count(*) FROM paused) = 2');
	$job->{gate}->quit;
	$job->{gate} = $next;
	$next->query_safe('SELECT 1');
	wait_until($node,
		"EXISTS (TABLE paused) OR NOT EXISTS (SELECT FROM pg_stat_activity
		                                      WHERE pid = $job->{pid} AND state = 'active')");
	return sql($node, 'TABLE paused') ne '';
}

# Lets a paused job run to its end, and returns its output and its errors.
sub resume
{
	my ($job) = @_;
	$job->{gate}->quit;
	return finish_job($job);
}

# Returns once the statements have crashed the server at the point and it has recovered.
sub crash_at
{
	my ($node, $point, $statements, $skip) = @_;
	my $offset = -s $node->logfile;
	my $error = sql_error($node, "CALL arm('$point', 'crash', " . ($skip // 0) . "); $statements");
	die "no crash at $point: $error" unless $error =~ /connection to server was lost/;
	wait_for_log($node, qr/ready to accept connections/, $offset);
}

1;
