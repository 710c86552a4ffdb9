import asyncio


def test_the_embedded_server_answers_inside_a_running_loop_as_in_a_notebook(empty):
    async def cell():
        return empty.portfolios()

    assert asyncio.run(cell()) == []


def test_a_request_leaves_the_callers_loop_in_place(empty):
    asyncio.set_event_loop(own := asyncio.new_event_loop())
    try:
        empty.portfolios()
        assert asyncio.get_event_loop() is own
    finally:
        asyncio.set_event_loop(None)
        own.close()
