// What a Stripe account holds and does, as far as billing needs it. `routes` is its API; the rest is what customers,
// banks and time do to it. Objects have the fields of the SDK's API version, and only some of them.

export const EMAIL = 'ann@customer.example';

export class ApiError extends Error {
  constructor(status, message, more = {}) {
    super(message);
    Object.assign(this, { status, body: { error: { type: 'invalid_request_error', message, ...more } } });
  }
}

function aMonthAfter(seconds) {
  const date = new Date(seconds * 1000);
  return date.setUTCMonth(date.getUTCMonth() + 1) / 1000;
}

const list = (data) => ({ object: 'list', data, has_more: false, url: '' });

export function stripeAccount(nowSeconds) {
  const objects = new Map();
  /** Events that a test has yet to take, and those that never arrived. */
  const [outbox, undelivered] = [[], []];
  /** What each Checkout was created with. */
  const orders = new Map();
  let serial = 0;

  function add(prefix, object, fields) {
    const made = { id: `${prefix}_${++serial}`, object, ...fields };
    objects.set(made.id, made);
    return made;
  }
  function get(id) {
    if (!objects.has(id)) throw new ApiError(404, `No such object: '${id}'`, { code: 'resource_missing' });
    return objects.get(id);
  }
  /** Newest first. */
  const all = (object, where = {}) =>
    [...objects.values()]
      .filter((each) => each.object === object)
      .filter((each) => Object.entries(where).every(([name, value]) => value === undefined || each[name] === value))
      .reverse();
  function emit(type, object) {
    outbox.push({ id: `evt_${++serial}`, object: 'event', type, data: { object: structuredClone(object) } });
  }
  function check(condition, message, more) {
    if (!condition) throw new ApiError(400, message, more);
  }
  function page(rows, { limit = 10, starting_after: after }) {
    const rest = rows.slice(rows.findIndex(({ id }) => id === after) + 1);
    return { ...list(rest.slice(0, limit)), has_more: rest.length > limit };
  }

  function charge(amount, currency) {
    const { id } = add('pi', 'payment_intent', { amount, currency });
    add('ch', 'charge', { amount, amount_refunded: 0, currency, payment_intent: id, disputed: false });
    return id;
  }
  function addInvoice(fields) {
    const blank = { status: 'draft', currency: 'usd', subtotal: 0, total: 0, amount_paid: 0, lines: list([]) };
    const customer_email = get(fields.customer).email;
    return add('in', 'invoice', { ...blank, metadata: {}, parent: null, customer_email, ...fields });
  }
  function addLine(invoice, amount, period) {
    invoice.lines.data.push({ object: 'line_item', amount, period });
    invoice.subtotal += amount;
    invoice.total += amount;
  }
  /** Under 50 cents, the invoice counts as paid and the customer's balance carries the amount to the next. */
  function finalize(invoice) {
    const customer = get(invoice.customer);
    const due = invoice.total + customer.balance;
    customer.balance = due < 50 ? due : 0;
    Object.assign(invoice, due < 50 ? { status: 'paid', amount_due: 0 } : { status: 'open', amount_due: due });
    if (due < 50) emit('invoice.paid', invoice);
  }
  function setStatus(subscription, status) {
    if (subscription.ended_at) return;
    Object.assign(subscription, { status, ended_at: status === 'canceled' ? nowSeconds() : null });
    emit(`customer.subscription.${status === 'canceled' ? 'deleted' : 'updated'}`, subscription);
  }
  function payInvoice(invoice) {
    const payment = { type: 'payment_intent', payment_intent: charge(invoice.amount_due, invoice.currency) };
    add('inpay', 'invoice_payment', { invoice: invoice.id, payment });
    emit('invoice.paid', Object.assign(invoice, { status: 'paid', amount_paid: invoice.amount_due }));
    const subscription = invoice.parent && get(invoice.parent.subscription_details.subscription);
    if (subscription?.latest_invoice === invoice.id) setStatus(subscription, 'active');
  }
  /** Moves a subscription into its next period, and gives the open invoice for that. */
  function renew(subscription) {
    const [item] = subscription.items.data;
    const { customer, metadata } = subscription;
    const start = item.current_period_end;
    const invoice = addInvoice({
      customer,
      currency: item.price.currency,
      period_start: item.current_period_start,
      period_end: start,
      parent: { type: 'subscription_details', subscription_details: { subscription: subscription.id, metadata } },
    });
    Object.assign(item, { current_period_start: start, current_period_end: aMonthAfter(start) });
    addLine(invoice, item.price.unit_amount, { start, end: item.current_period_end });
    subscription.latest_invoice = invoice.id;
    finalize(invoice);
    return invoice;
  }
  function subscribe(session) {
    const { customer, currency, amount_total: unit_amount } = session;
    get(customer).email = EMAIL;
    const item = {
      current_period_start: nowSeconds(),
      current_period_end: nowSeconds(),
      price: { currency, unit_amount },
    };
    const subscription = add('sub', 'subscription', {
      customer,
      status: 'incomplete',
      ended_at: null,
      default_payment_method: add('pm', 'payment_method', { customer }).id,
      metadata: orders.get(session.id).subscription_data?.metadata ?? {},
      items: list([item]),
    });
    Object.assign(session, { subscription: subscription.id, invoice: renew(subscription).id });
  }
  function collect(session) {
    session.payment_status = 'paid';
    if (session.invoice) payInvoice(get(session.invoice));
    else session.payment_intent = charge(session.amount_total, session.currency);
  }
  function refund(paid, amount = paid.amount - paid.amount_refunded) {
    check(!paid.disputed, 'The charge has been charged back.', { code: 'charge_disputed' });
    check(amount > 0, 'The charge has already been refunded.', { code: 'charge_already_refunded' });
    paid.amount_refunded += amount;
    emit('charge.refunded', paid);
    return add('re', 'refund', { amount, charge: paid.id, status: 'succeeded' });
  }

  const routes = {
    'POST /v1/customers': ({ metadata = {} }) =>
      add('cus', 'customer', { metadata, email: null, balance: 0, invoice_settings: { default_payment_method: null } }),
    'GET /v1/customers/:id/payment_methods': (query, customer) => page(all('payment_method', { customer }), query),
    'POST /v1/checkout/sessions': (params) => {
      const { mode, customer = null, metadata = {}, line_items, success_url, cancel_url } = params;
      const { currency, unit_amount, recurring } = line_items[0].price_data;
      const amount_total = unit_amount * line_items[0].quantity;
      check((mode === 'subscription') === Boolean(recurring), 'The price does not suit the mode.');
      check(amount_total >= 50, 'The total must be at least $0.50.', { code: 'amount_too_small' });
      check(URL.canParse(success_url), 'Not a valid URL', { param: 'success_url' });
      const session = add('cs_test', 'checkout.session', {
        ...{ mode, customer: customer && get(customer).id, metadata, currency, amount_total, success_url, cancel_url },
        ...{ status: 'open', payment_status: 'unpaid', payment_intent: null, subscription: null, invoice: null },
      });
      orders.set(session.id, params);
      return Object.assign(session, { url: `https://checkout.example/${session.id}` });
    },
    'GET /v1/checkout/sessions': ({ customer, status, payment_intent, ...query }) =>
      page(all('checkout.session', { customer, status, payment_intent }), query),
    'POST /v1/checkout/sessions/:id/expire': (_, id) => {
      check(get(id).status === 'open', 'Only an open Checkout can be expired.');
      return Object.assign(get(id), { status: 'expired' });
    },
    'POST /v1/billing_portal/sessions': ({ customer, return_url }) =>
      add('bps', 'billing_portal.session', { customer, return_url, url: `https://portal.example/${get(customer).id}` }),
    'GET /v1/subscriptions': ({ customer, ...query }) => page(all('subscription', { customer, ended_at: null }), query),
    'GET /v1/invoices': ({ customer, ...query }) => page(all('invoice', { customer }), query),
    'POST /v1/invoices': ({ customer, metadata = {}, collection_method, default_payment_method = null, ...rest }) => {
      const isSent = collection_method === 'send_invoice';
      check(isSent === 'days_until_due' in rest, 'A due date goes with send_invoice.');
      check(!isSent || get(customer).email, 'The customer has no e-mail address.');
      check(!default_payment_method || get(default_payment_method).customer === customer, 'Not attached.');
      const auto_advance = rest.auto_advance === 'true';
      return addInvoice({ customer, metadata, collection_method, default_payment_method, auto_advance });
    },
    'POST /v1/invoiceitems': ({ customer, invoice = null, amount, description }) => {
      if (invoice) {
        check(get(invoice).status === 'draft', 'The invoice is not a draft.', { code: 'invoice_not_editable' });
        addLine(get(invoice), Number(amount), { start: nowSeconds(), end: nowSeconds() });
      }
      return add('ii', 'invoiceitem', { customer, invoice, amount: Number(amount), description });
    },
    'POST /v1/invoices/:id/finalize': ({ auto_advance }, id) => {
      check(get(id).status === 'draft', 'The invoice is already finalized.');
      if (auto_advance) get(id).auto_advance = auto_advance === 'true';
      finalize(get(id));
      return get(id);
    },
    'GET /v1/invoice_payments': ({ payment, ...query }) =>
      page(
        all('invoice_payment').filter((each) => each.payment.payment_intent === payment.payment_intent),
        query,
      ),
    'POST /v1/refunds': ({ payment_intent }) => refund(all('charge', { payment_intent })[0]),
    'GET /v1/events': ({ types, ...query }) =>
      page(undelivered.filter(({ type }) => Object.values(types).includes(type)).reverse(), query),
  };
  for (const path of ['customers', 'checkout/sessions', 'subscriptions', 'invoices', 'charges', 'disputes']) {
    routes[`GET /v1/${path}/:id`] = (_, id) => get(id);
  }

  const sessionAt = (url) => get(url.split('/').at(-1));
  return {
    routes,
    objects,
    get,
    all,
    sessionAt,
    renew,
    payInvoice,
    setStatus,
    refund,
    /** The events since the last call. */
    take: () => outbox.splice(0),
    /** Gives up on delivering the events since the last `take`, and gives them. */
    lose() {
      undelivered.push(...outbox);
      return outbox.splice(0);
    },
    /** Completes a Checkout: by card, or by a bank debit that has yet to `clear`. */
    pay(url, method = 'card') {
      const session = sessionAt(url);
      check(session.status === 'open', `The Checkout is ${session.status}.`);
      session.status = 'complete';
      if (session.mode === 'subscription') subscribe(session);
      if (method === 'card') collect(session);
      emit('checkout.session.completed', session);
      return session;
    },
    clear(session) {
      collect(session);
      emit('checkout.session.async_payment_succeeded', session);
    },
    /** The charge that paid a swap's Checkout or an invoice. */
    chargeOf({ id, payment_intent = all('invoice_payment', { invoice: id })[0].payment.payment_intent }) {
      return all('charge', { payment_intent })[0];
    },
    dispute(paid, status = 'needs_response') {
      paid.disputed = true;
      const { amount, payment_intent } = paid;
      const dispute = add('du', 'dispute', { amount, payment_intent, charge: paid.id, status });
      emit('charge.dispute.created', dispute);
      return dispute;
    },
    emit,
  };
}
