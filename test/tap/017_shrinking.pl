# plwah_compact gives free pages back to the operating system, on a standby too.
use strict;
use warnings;

use Plwah;
use Test::More;

my $primary = start_primary('primary', 'wal_consistency_checking = generic');
my $standby = start_standby('standby', $primary, 'max_standby_streaming_delay = -1');
my $compact = "SELECT plwah_compact('t_index')";

sub load
{
	sql($primary, 'SELECT make_table(0), add_rows(1, 40000); VACUUM t');
	return stat_of($primary, 'pages');
}

sub is_small
{
	my ($name) = @_;
	my $fresh = sql($primary, q{
		BEGIN;
		CREATE INDEX fresh ON t USING plwah (a, b);
		SELECT pages FROM plwah_stats('fresh');
		ROLLBACK});
	cmp_ok(stat_of($primary, 'pages'), '<=', 1.25 * $fresh, $name);
}

my $loaded = load();
catch_up($standby, $primary);
my @sessions = map { $_->background_psql('postgres') } $primary, $standby;
$_->query_safe('SELECT check_index()') for @sessions;
is(sql_error($primary, $compact), '', 'compacting a loaded index');
is_small('leaves little more than a build would');
catch_up($standby, $primary);
is(stat_of($standby, 'pages'), stat_of($primary, 'pages'), 'the standby shrinks too');
$sessions[0]->query_safe('SELECT add_rows(40001, 50000)');
catch_up($standby, $primary);
is($_->query_safe('SELECT check_index()'), 50000, 'a session that knew the longer file') for @sessions;

sql($primary, "DELETE FROM t WHERE id > 20000; VACUUM t; $compact");
is_small('after most rows are deleted');

load();
$sessions[0]->query_safe("BEGIN; SELECT check_paths('a = 3')");
like(sql_error($primary, $compact), qr/NOTICE: .* keeps its free pages/, 'an index in use is not cut');
is($sessions[0]->query_safe("SELECT check_paths('a = 3'); COMMIT"), 3959, 'its user goes on');
sql($primary, $compact);
is_small('the next compaction cuts it');

load();
sql($primary, "ALTER TABLE t SET (vacuum_truncate = off); $compact");
cmp_ok(stat_of($primary, 'pages'), '>=', $loaded, 'vacuum_truncate = off keeps the file');

load();
is( sql($primary, qq{
		BEGIN;
		SELECT use_path('scan');
		DECLARE rows CURSOR FOR SELECT id FROM t WHERE a > 0;
		MOVE 10 IN rows;
		$compact;
		MOVE ALL IN rows;
		\\echo :ROW_COUNT}),
	sql($primary, 'SELECT count(*) - 10 FROM t WHERE a + 0 > 0'),
	'a cursor of the same session outlives the cut');
is_small('which was made');

load();
catch_up($standby, $primary);
my $reader = pause_at($standby, 'segment-opened', "SELECT check_path('aggregate', 'a = 3')");
sql($primary, $compact);
sql($primary, "SELECT pg_logical_emit_message(true, 'test', '')");
wait_until($standby, "EXISTS (SELECT FROM pg_locks WHERE locktype = 'relation' AND NOT granted)");
is(join('', resume($reader)), 3959, 'the cut waits for a reader on the standby');
$_->quit for @sessions;

for my $point (qw(move-written truncate))
{
	load();
	sql($primary, 'CHECKPOINT');    # The free space map comes back as it is now, and so out of date.
	crash_at($primary, $point, $compact);
	index_is_right($primary, 40000, "a crash at $point");
	sql($primary, $compact);
	is_small('the next compaction shrinks the file');
	catch_up($standby, $primary);
	index_is_right($standby, 40000, 'on the standby');
}

$primary->stop('immediate');
$primary->start;
is_small('the cut survives a crash');
index_is_right($primary, 40000, 'and so do the rows');

done_testing();
