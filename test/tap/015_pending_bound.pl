# The pending list stays within four times its limit, whatever the memory and the inserters.
use strict;
use warnings;

use Plwah;
use Test::More;

my $node = start_primary('main');

# Each row notes how long the list was as the statement made it.
my $watched_rows = q{
	INSERT INTO t SELECT CASE WHEN n %% 500 = 0 THEN (plwah_stats('t_index')).pending_pages END,
	                     n %% 10, md5(n::text) || repeat('x', 100)
	FROM generate_series(1, %d) n};

sql($node, 'SELECT make_table(0); ALTER INDEX t_index SET (pending_limit = 512)');
sql($node, "SET maintenance_work_mem = '1MB';" . sprintf($watched_rows, 40000));
cmp_ok(sql($node, 'SELECT max(id) FROM t'), '<=', 65, 'a seal that exceeds its memory goes in steps');
cmp_ok(stat_of($node, 'segments'), '<=', 12, 'whose segments are merged');
index_is_right($node, 40000, 'one inserter');

sql($node, 'SELECT make_table(0)');
my @inserters = map { start_job($node, sprintf($watched_rows, 5000)) } 1 .. 12;
is(join('', map { finish_job($_) } @inserters), '', 'twelve inserters finish');
cmp_ok(sql($node, 'SELECT max(id) FROM t'), '<=', 32, 'they do not outrun the seals');
index_is_right($node, 60000, 'twelve inserters');

my $waits_for_room = "EXISTS (SELECT FROM pg_locks WHERE locktype = 'tuple' AND NOT granted)";
sql($node, 'SELECT make_table(0), add_rows(1, 1000)');
my $seal = pause_at($node, 'seal-written', "SELECT plwah_flush('t_index')");
my $inserter = start_job($node, 'SELECT add_rows(1001, 30000)');
wait_until($node, $waits_for_room);
is(stat_of($node, 'pending_pages'), 24, 'behind a stuck seal, inserters wait at three times the limit');
like(
	sql_error($node, 'SET lock_timeout = 10; SELECT add_rows(30001, 31000)'),
	qr/55P03/, 'that wait can be cancelled');
is(sql($node, "SELECT check_paths('a = 3')"), 99, 'queries go on');
is(join('', (resume($seal))[1], finish_job($inserter)), '', 'the end of the seal lets them go');
index_is_right($node, 30000, 'after the wait');

done_testing();
