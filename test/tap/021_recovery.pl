# What is not in the WAL, or not in the file: the free space map, unlogged indexes,
# wal_level = minimal and a failed extension.
use strict;
use warnings;

use Plwah;
use File::Copy;
use Test::More;

my $node = start_primary('main', 'wal_level = minimal', 'max_wal_senders = 0');

sub crash
{
	$node->stop('immediate');
	$node->start;
}

sql($node, q{
	SELECT make_table(0), add_segments(30, 100);
	ALTER TABLE t SET (vacuum_truncate = off);
	SELECT plwah_compact('t_index')});
sql($node, 'CHECKPOINT');
my $map = $node->data_dir . '/' . sql($node, "SELECT pg_relation_filepath('t_index')") . '_fsm';
my $old_map = $node->basedir . '/old_map';
copy($map, $old_map) or die "cannot copy $map: $!";
cmp_ok(stat_of($node, 'free_pages'), '>', 20, 'the free space map offers many pages');
my $pages = stat_of($node, 'pages');
sql($node, 'SELECT add_segments(35, 100), add_rows(6501, 8000)');
cmp_ok(stat_of($node, 'pages'), '>', $pages, 'segments and the pending list have taken them all');
$node->stop('immediate');
copy($old_map, $map) or die "cannot restore $map: $!";
$node->start;
sql($node, 'SELECT add_rows(8001, 20000)');
index_is_right($node, 20000, 'a stale map gives no live page away');

sql($node, "SELECT make_table(3000, 't', 'UNLOGGED'), add_rows(3001, 8000)");
$node->restart;
index_is_right($node, 8000, 'an unlogged index outlives a clean restart');
crash();
is(sql($node, 'SELECT check_index(), indexed_rows()'), '0|0', 'a crash empties it');
sql($node, 'SELECT add_rows(1, 8000)');
index_is_right($node, 8000, 'it fills again');
sql($node, 'ALTER TABLE t SET LOGGED; SELECT add_rows(8001, 12000)');
crash();
index_is_right($node, 12000, 'after SET LOGGED it outlives a crash');
sql($node, 'ALTER TABLE t SET UNLOGGED');
crash();
is(sql($node, 'SELECT check_index(), indexed_rows()'), '0|0', 'after SET UNLOGGED it does not');

# A file made in this transaction is not logged. At commit it is synced, or logged whole if small.
for my $threshold ('0', '1GB')
{
	for my $new_file ('SELECT make_table(3000)', 'TRUNCATE t; SELECT add_rows(1, 3000)')
	{
		sql($node, qq{
			SET wal_skip_threshold = '$threshold';
			BEGIN; $new_file; SELECT add_rows(3001, 20000); COMMIT;
			SELECT add_rows(20001, 20100)});
		crash();
		index_is_right($node, 20100, "wal_skip_threshold = $threshold: $new_file");
	}
}

my $log_start = -s $node->logfile;
sql($node, 'SELECT make_table(0), add_segments(8, 2000)');
like(
	sql_error($node, "CALL arm('extend', 'error', 2); SELECT plwah_compact('t_index')"),
	qr/ERROR: .* failure at test point "extend"/,
	'an error while a merge extends the file');
index_is_right($node, 16000, 'leaves the index as it was');

SKIP:
{
	skip 'needs prlimit', 3 unless grep { -x "$_/prlimit" } split /:/, $ENV{PATH};

	# Unlogged, so that the backend writes to no other file.
	sql($node, "SELECT make_table(0, 't', 'UNLOGGED'), add_segments(8, 2000)");
	my $size = sql($node, "SELECT pg_relation_size('t_index') + 8192");
	my $merge = pause_at($node, 'merge-claimed', "SELECT plwah_compact('t_index')");
	system('prlimit', "--pid=$merge->{pid}", "--fsize=$size") == 0 or die 'prlimit failed';
	like((resume($merge))[1], qr/ERROR: .* could not extend file/, 'the file cannot grow');
	index_is_right($node, 16000, 'the index is as it was');
	is(sql($node, "SELECT plwah_compact('t_index'); SELECT check_index()"), 16000, 'and merges');
}
ok(!$node->log_contains(qr/PANIC|reinitializing/, $log_start), 'the server stayed up');

done_testing();
