"""The table that the manual's migration indexes."""

import sqlalchemy as sa
from alembic import op

revision = "product"
down_revision = None


def upgrade():
    op.create_table(
        "product",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("brand", sa.String, nullable=False),
        sa.Column("colour", sa.String, nullable=False),
        sa.Column("in_stock", sa.Boolean, nullable=False),
        sa.Column("price", sa.Numeric, nullable=False),
    )
