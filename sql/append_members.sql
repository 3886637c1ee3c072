-- PlwahScan in one member of an Append leaves a join its nested loop over all of them.
\getenv root PG_ABS_SRCDIR
\i :root/test/oracle.sql
\pset format unaligned \pset tuples_only on

CREATE TABLE orders (customer int, month int, status int) PARTITION BY LIST (month);
CREATE UNLOGGED TABLE small PARTITION OF orders FOR VALUES IN (1);
CREATE UNLOGGED TABLE large PARTITION OF orders FOR VALUES IN (2);
INSERT INTO orders SELECT n % 503, 1, 0 FROM generate_series(1, 5000) n;
INSERT INTO orders SELECT n % 10007, 2, n % 2 FROM generate_series(1, 30000) n;
CREATE INDEX ON orders (customer);
CREATE INDEX ON orders USING plwah (status);
CREATE TEMP TABLE wanted AS SELECT n * 2000 - 1900 AS customer FROM generate_series(1, 5) n;
VACUUM ANALYZE orders, wanted;

-- Whether the query is right, and how often it probes the large table's B-tree.
CREATE FUNCTION probes(source text, OUT verdict text, OUT probes int) LANGUAGE sql AS $$
    SELECT coalesce(fault, nodes_of(plan)),
           (SELECT sum((node->'Actual Loops')::int) FROM plan_nodes(plan) node
            WHERE node->>'Index Name' = 'large_customer_idx')
    FROM format('SELECT o.* FROM wanted JOIN %s o USING (customer) WHERE status IS DISTINCT FROM 0',
                source) query, trial(query)
$$;
SELECT * FROM probes('orders');
SELECT * FROM probes('(TABLE small UNION ALL TABLE large)');

-- The small table one level further down, with a sibling.
ALTER TABLE orders DETACH PARTITION small;
CREATE TABLE early PARTITION OF orders FOR VALUES IN (0, 1) PARTITION BY LIST (month);
ALTER TABLE early ATTACH PARTITION small FOR VALUES IN (1);
CREATE UNLOGGED TABLE tiny PARTITION OF early FOR VALUES IN (0);
INSERT INTO tiny SELECT customer, 0, status FROM small;
VACUUM ANALYZE orders;
SELECT * FROM probes('orders');
SELECT * FROM probes('(TABLE early UNION ALL TABLE large)');

-- A join that is better off with PlwahScan still gets it.
SELECT as_planned('SELECT * FROM wanted JOIN early ON month < wanted.customer
                   WHERE status IS DISTINCT FROM 0');

-- A join of partition with partition, where one side has partitions of its own.
CREATE TABLE visits (customer int, month int) PARTITION BY LIST (month);
CREATE UNLOGGED TABLE early_visits PARTITION OF visits FOR VALUES IN (0, 1);
CREATE UNLOGGED TABLE late_visits PARTITION OF visits FOR VALUES IN (2);
INSERT INTO visits SELECT customer, month FROM wanted, generate_series(0, 2) month;
ANALYZE visits;
SET enable_partitionwise_join = on;
SELECT probes > 0, fault IS NULL
FROM format('SELECT * FROM visits JOIN orders USING (customer, month) '
            'WHERE status IS DISTINCT FROM 0') query, trial(query),
     LATERAL (SELECT count(*) AS probes FROM plan_nodes(plan) node
              WHERE node->>'Index Name' = 'large_customer_idx') found;
