-- Ordered scans by collations and operator classes, over partitions, and under row security.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

-- The index gives only its own order.
CREATE OPERATOR CLASS backwards FOR TYPE int USING plwah AS
    OPERATOR 1 >, OPERATOR 2 >=, OPERATOR 3 =, OPERATOR 4 <=, OPERATOR 5 <, OPERATOR 6 <>,
    FUNCTION 1 btint4cmp(int, int);
CREATE TEMP TABLE t (id int, word varchar COLLATE "C", ratio float8, span interval, n int, extra int, filler text);
INSERT INTO t SELECT n, chr(65 + n % 26 + n % 2 * 32) || n % 90, (ARRAY['NaN', '-0', '0', '1.5', '-Infinity'])[1 + n % 5]::float8,
                     (ARRAY['1 day', '24 hours', '2 days'])[1 + n % 3]::interval, n, n, repeat('x', 200)
FROM generate_series(1, 10000) n;
CREATE INDEX ON t USING plwah (id, word, ratio, span) INCLUDE (extra);
CREATE INDEX ON t USING plwah (n backwards) WHERE id < 0;
VACUUM ANALYZE t;
SELECT as_planned(VARIADIC each_of('SELECT id, filler FROM t %s LIMIT 10',
    'ORDER BY word DESC, id', 'ORDER BY word COLLATE "POSIX", id', 'ORDER BY word USING ~<~, id',
    'ORDER BY ratio DESC, id', 'WHERE ratio > ''-Infinity'' ORDER BY ratio, id DESC', 'ORDER BY span, id DESC',
    'ORDER BY extra', 'ORDER BY id + 1'));
SET enable_sort = off;
SELECT nodes_of('SELECT filler FROM t WHERE id < 0 ORDER BY n LIMIT 1') ~ 'ordered' AS ordered;
RESET enable_sort;

-- Partitions are merged, even with their columns in another order or without the index.
CREATE TEMP TABLE parts (id int, g int, price int, filler text) PARTITION BY RANGE (id);
CREATE TEMP TABLE first PARTITION OF parts FOR VALUES FROM (0) TO (8000);
CREATE TEMP TABLE second (filler text, price int, g int, id int);
ALTER TABLE parts ATTACH PARTITION second FOR VALUES FROM (8000) TO (16000);
INSERT INTO parts SELECT n, n % 5, n * 37 % 1009, repeat('x', 200) FROM generate_series(0, 15999) n;
CREATE INDEX ON first USING plwah (g, price, id);
CREATE INDEX ON second USING plwah (id, price, g);
VACUUM ANALYZE parts;
SELECT as_planned(VARIADIC each_of('SELECT * FROM parts WHERE g = 2 %s LIMIT 10',
    'ORDER BY price DESC, id', 'AND id > 7980 ORDER BY id', 'AND (price, id) > (500, 9000) ORDER BY price, id'));
CREATE TEMP TABLE third PARTITION OF parts FOR VALUES FROM (16000) TO (16100);
INSERT INTO parts SELECT n, 2, n % 2 * 2000, '' FROM generate_series(16000, 16009) n;
ANALYZE third;
SELECT as_planned('SELECT * FROM parts WHERE g = 2 ORDER BY price DESC, id LIMIT 10');

-- A filter sees no row that a policy hides, not even in a pass over the heap.
CREATE ROLE regress_pager;
GRANT USAGE ON SCHEMA test TO regress_pager;
GRANT SELECT ON t TO regress_pager;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY even ON t USING (n % 2 = 0);
SET ROLE regress_pager;
SET enable_sort = off;
SELECT as_planned(VARIADIC each_of('SELECT id FROM t WHERE 10 / (1 - n %% 2) %s ORDER BY word, id LIMIT 10', '> 0', '< 0'));
RESET ROLE;
DROP OWNED BY regress_pager;
DROP ROLE regress_pager;
