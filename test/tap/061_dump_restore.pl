# pg_dump and pg_restore carry indexes, their options and plwah_bitmap values to another server.
use strict;
use warnings;

use Plwah;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my @tables = qw(plwah32 plwah64 bsp parted_1 parted_2);
my $source = start_primary('source');
sql($source, '\i ../fixtures/sample.sql');
sql($source, "\\set codec $_\n\\i ../fixtures/load.sql") for qw(plwah32 plwah64 bsp);
sql($source,
	q{CREATE TABLE sets AS TABLE sample_sets;
	  CREATE TABLE parted (LIKE bsp) PARTITION BY RANGE (id);
	  CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (1) TO (3000);
	  CREATE TABLE parted_2 PARTITION OF parted DEFAULT;
	  CREATE INDEX parted_1_index ON parted_1 USING plwah (a, day, label, rare);
	  CREATE INDEX parted_2_index ON parted_2 USING plwah (a, day, label, rare);
	  CREATE INDEX ON parted USING plwah (a, day, label, rare);
	  SELECT plwah_track('parted'), plwah_track('bsp');
	  INSERT INTO parted SELECT * FROM sample_rows(1, 7000);
	  CREATE INDEX ON parted_1 USING plwah ((id % 5), label COLLATE "POSIX") WHERE a = 1});

# A dump names everything in full, so the extension need not be on anybody's path.
my $move = 'CREATE SCHEMA "far away"; ALTER EXTENSION plwah SET SCHEMA "far away"';
sql($source, $move);
my $path = 'SET search_path = public, "far away";';

my $contents = "$path SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1;
				TABLE sets";
my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump';
my $target = PostgreSQL::Test::Cluster->new('target');
$target->init;
$target->start;
command_ok([ qw(pg_dump --format=custom --file), $dump, $source->connstr('postgres') ], 'pg_dump');
command_ok([ qw(pg_restore --exit-on-error --jobs=2 --dbname), $target->connstr('postgres'), $dump ],
	'pg_restore');

is( $target->safe_psql('postgres', $contents),
	$source->safe_psql('postgres', $contents),
	'the definitions of the indexes and the plwah_bitmap values are the same');
is( sql($target, "$path SELECT check_sample('$_')"),
	sql($source, "SELECT count(*) FROM $_"),
	"the index of $_ answers") for @tables;

my $tracked = "$path SELECT bool_and(in_force) AND sum(unsettled_rows) = 0
			   FROM unnest('{parted, bsp}'::regclass[]) t, plwah_tracking(t)";
sql($target, 'ANALYZE');
is(sql($target, $tracked), 't', 'tracking is in force after ANALYZE');

# This switches the triggers off, and then on again for the origin only.
sql($target, 'DELETE FROM bsp');
command_ok(
	[ qw(pg_restore --data-only --disable-triggers --table=bsp --dbname), $target->connstr('postgres'), $dump ],
	'pg_restore with triggers off');
sql($target, 'SET session_replication_role = replica; DELETE FROM bsp WHERE id % 2 = 0');
is(sql($target, $tracked), 'f', 'tracking is then not in force');
is(sql($target, "$path SELECT check_sample('bsp')"), sql($target, 'SELECT count(ctid) FROM bsp'),
	'and the index answers');
sql($target, "$path SELECT plwah_track('bsp')");
is(sql($target, $tracked), 't', 'plwah_track repairs it');

done_testing();
