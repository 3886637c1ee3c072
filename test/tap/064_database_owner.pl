# A database's owner, who is no superuser, installs the extension, indexes other extensions' types
# and restores a dump.
use strict;
use warnings;

use Plwah;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('owner');
$node->init;
$node->start;
plan skip_all => 'needs citext and ltree'
  if sql($node, "SELECT count(*) FROM pg_available_extensions WHERE name IN ('citext', 'ltree')") < 2;
sql($node, 'CREATE ROLE keeper; CREATE ROLE guest; ALTER DATABASE postgres OWNER TO keeper');
my $keeper = 'SET SESSION AUTHORIZATION keeper;';
my $guest = 'SET SESSION AUTHORIZATION guest;';

like(sql_error($node, "$guest CREATE EXTENSION plwah"), qr/42501/, 'another user may not install it');
sql($node,
	qq{$keeper CREATE EXTENSION plwah; CREATE EXTENSION citext; CREATE EXTENSION ltree;
	   CREATE TABLE t AS SELECT ('{ash, ASH, Elm, oak}'::citext[])[n % 4 + 1] AS tree, 'a.b'::ltree AS path
	   FROM generate_series(1, 20000) n;
	   CREATE TABLE u AS TABLE t;
	   VACUUM ANALYZE t});

sub answers
{
	my ($database, $name) = @_;
	my $query = "SELECT count(*) FROM t WHERE tree = 'Ash'";
	like($node->safe_psql($database, "$keeper VACUUM ANALYZE t; $query; EXPLAIN $query"),
		qr/^10000\n.*PlwahAggregate/, $name);
}

like(sql_error($node, "$guest CREATE INDEX ON t USING plwah (tree)"),
	qr/must be owner of/, "a class is derived only for a table's owner");
is(sql($node, "$keeper CREATE INDEX ON t USING plwah (tree); SELECT current_user"),
	'keeper', 'who needs no other privilege, and gains none');
answers('postgres', "the index that a connection's first command made serves citext");
is(sql($node, "$keeper SELECT plwah_track('t'); SELECT in_force FROM plwah_tracking('t')"),
	't', 'the owner can track the table');

# The first transaction stays open until the second waits for it.
my $first = start_job(
	$node, q{BEGIN; CREATE INDEX ON t USING plwah (path); SELECT pg_advisory_xact_lock(1);
			 DO 'BEGIN WHILE NOT EXISTS (SELECT FROM pg_locks WHERE NOT granted) LOOP
				 PERFORM pg_sleep(0.01); END LOOP; END';
			 COMMIT});
$node->poll_query_until('postgres', "SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory')")
  or die 'the first transaction did not get there';
is(sql_error($node, 'CREATE INDEX ON u USING plwah (path)') . (finish_job($first))[1],
	'', 'two transactions may need the same class at once');
my $classes = "SELECT string_agg(opcname, ' ' ORDER BY opcname) FROM pg_opclass JOIN pg_am am ON am.oid = opcmethod
			   WHERE amname = 'plwah' AND opcname ~ 'citext|ltree'";
is(sql($node, $classes), 'citext_ops ltree_ops', 'and they share it');

my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump';
command_ok([ qw(pg_dump --role=keeper --format=custom --file), $dump, $node->connstr('postgres') ], 'pg_dump');

# What a dump does not show of the classes is their dependency on the B-tree classes.
my $definitions = q{
	SELECT pg_describe_object(classid, objid, 0), deptype, pg_describe_object(refclassid, refobjid, 0)
	FROM pg_depend WHERE pg_describe_object(classid, objid, 0) ~ '(citext|ltree)_ops.* plwah'
	UNION ALL
	SELECT opcname, 'o', opcowner::regrole::text FROM pg_opclass WHERE opcname ~ 'citext|ltree'
	ORDER BY 1, 2, 3};
sql($node, 'CREATE ROLE builder');
my %roles = (by_superuser => undef, by_owner => 'keeper', with_extension => 'keeper', by_grantee => 'builder');
for my $database (sort keys %roles)
{
	sql($node, "CREATE DATABASE $database OWNER keeper; GRANT CREATE ON DATABASE $database TO builder");
	$node->safe_psql($database, 'GRANT CREATE ON SCHEMA public TO builder; GRANT builder TO keeper');
	$node->safe_psql($database, "$keeper CREATE EXTENSION plwah") if $database eq 'with_extension';
	my @options = $roles{$database} ? "--role=$roles{$database}" : ();
	push @options, '--no-owner' if $database eq 'by_grantee';
	command_ok([ qw(pg_restore --single-transaction), @options, '--dbname', $node->connstr($database), $dump ],
		"$database: pg_restore in one transaction");
	is($node->safe_psql($database, $definitions), $node->safe_psql('postgres', $definitions),
		'... gives the same classes');
	answers($database, '... and the index answers');
	is($node->safe_psql($database, "DROP TABLE t, u; DROP EXTENSION citext, ltree; $classes"),
		'', '... and they go with their B-tree classes');
}

# Nothing but a derived class can be made in that way.
sql($node, "$keeper DROP TABLE t, u; DROP EXTENSION citext; CREATE EXTENSION citext; CREATE SCHEMA own AUTHORIZATION builder;
			GRANT CREATE ON DATABASE postgres TO builder");
my $family = "LOAD 'plwah'; %s BEGIN; CREATE OPERATOR FAMILY %s USING %s;";
my $class = 'CREATE OPERATOR CLASS %s FOR TYPE citext USING plwah FAMILY %s AS %s';
my $in_f = sprintf $family, $keeper, 'f', 'plwah';
my $less = 'OPERATOR 1 < (citext, citext)';
is(sql_error($node, $in_f . sprintf $class, 'c DEFAULT', 'f', $less), '', "the owner may name a derived class");
my %refused = (
	'a family, without the CREATE privilege' => sprintf($family, $guest, 'f', 'plwah'),
	'a family of another method' => sprintf($family, $keeper, 'f', 'btree'),
	'a family in pg_catalog' => sprintf($family, $keeper, 'pg_catalog.f', 'plwah'),
	"a family where none is derived, unless by the database's owner" =>
	  sprintf($family, 'SET SESSION AUTHORIZATION builder;', 'own.f', 'plwah'),
	'a member of the family' => "$in_f ALTER OPERATOR FAMILY f USING plwah ADD $less",
	'another operator' => $in_f . sprintf($class, 'c DEFAULT', 'f', 'OPERATOR 1 > (citext, citext)'),
	'another function' => $in_f . sprintf($class, 'c DEFAULT', 'f', "$less, FUNCTION 1 bttextcmp(text, text)"),
	'a class that is not the default' => $in_f . sprintf($class, 'c', 'f', $less),
	'a class in a family that is in use' => $in_f . sprintf($class, 'c DEFAULT', 'text_ops', $less),
	'a temporary class' => $in_f . sprintf($class, 'pg_temp.c DEFAULT', 'f', $less),
	"a class in a user's own schema" => sprintf($family, 'SET SESSION AUTHORIZATION builder;', 'own.f', 'plwah')
	  . sprintf($class, 'own.c DEFAULT', 'own.f', $less));
like(sql_error($node, $refused{$_}), qr/42501/, "refused: $_") for sort keys %refused;

is(sql($node, "$keeper SET client_min_messages = warning; DROP EXTENSION plwah CASCADE; $classes"),
	'', 'the owner can drop it all');

done_testing();
